from importlib.metadata import EntryPoint
from pathlib import Path

import pyvista
from pytest import approx

import vemstokes as vs
from vemstokes import plugins

MESHES = Path(__file__).parents[2] / "meshes"


def test_info_lists_names_and_quality(cli):
    info = cli.json("info", MESHES / "cylinder.msh")
    lengths = {part["name"]: part["length"] for part in info["boundaries"]}
    assert lengths == approx({"inlet": 1, "outlet": 1, "walls": 8, "cylinder": 0.9418}, rel=1e-4)
    assert (info["holes"], info["regions"][0]["name"]) == (1, "fluid")
    assert [part["name"] for part in info["built_in"]] == ["bottom", "top", "outer"]
    assert info["quality"]["vertices"] == [3, 3]


def test_info_shows_repairs_and_built_in_names(cli):
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 5 5 0\nf 1 2 3 4\n")
    _, text, _ = cli.run("info", "a.obj")
    assert vs.read_mesh("a.obj").repairs[0] in text
    assert all(name in text for name in ("unnamed", "left", "top"))


def test_mesh_and_convert_keep_and_add_names(cli):
    cli.json("mesh", "triangle", "a.msh", "--cells", "2,2", "--boundary", "lid=top")
    cli.json("convert", "a.msh", "b.xdmf", "--region", "low=y<0.5", "--refine", "1")
    mesh = vs.read_mesh("b.xdmf")
    assert mesh.num_cells == 32
    assert mesh.edge_lengths[mesh.select_edges("lid")].sum() == approx(1)
    assert mesh.cell_areas[mesh.select_cells("low")].sum() == approx(0.5)


def test_a_checkpoint_is_an_input(cli, channel):
    solved = cli.solve(channel, "--checkpoint", "state.h5")
    assert cli.json("info", "state.h5")["flow"]["unknowns"] == solved["unknowns"]
    cli.json("convert", "state.h5", "a.vtu", "--view", "continuous")
    assert pyvista.read("a.vtu")["velocity"].max() == approx(1.5)
    cli.json("convert", "state.h5", "a.msh")
    assert vs.read_mesh("a.msh").num_cells == 12
    assert cli.json("plot", "state.h5", "--show", "vorticity")["files"] == ["state_vorticity.png"]
    assert Path("state_vorticity.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_keeps_an_edited_case_file(cli, channel):
    Path("demo.toml").write_text(channel)
    code, out, err = cli.run("demo", ".")
    assert (code, Path("demo.toml").read_text()) == (0, channel)
    assert "12 cells" in out
    assert "differs from the example" in err


def test_a_broken_plugin_is_listed_with_its_cause(cli, monkeypatch):
    broken = EntryPoint("broken", "no_such_module:Solver", "vemstokes.solvers")
    monkeypatch.setitem(plugins._installed("solvers"), "broken", broken)
    solvers = {each["name"]: each for each in cli.json("plugins")["solvers"]}
    assert "no_such_module" in solvers["broken"]["error"]
    assert solvers["cholesky"] == {
        "name": "cholesky",
        "package": "vemstokes",
        "can": [],
        "error": None,
    }
