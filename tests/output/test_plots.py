"""The pictures show the right numbers."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import vemstokes as vs
from output.helpers import AWKWARD, poiseuille, tagged_mesh


@pytest.fixture
def ax():
    return Figure(figsize=(3, 3)).add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_mesh_shows_its_names_as_plain_text(ax, tmp_path):
    mesh = vs.mesh.create_unit_square(5).with_boundaries({r"_a $\nope$": "left", 4: "top"})
    vs.plot.save(tmp_path / "mesh.svg", vs.plot.mesh(mesh, ax=ax))
    assert legend(ax) == ["left", "right", "bottom", "top", r"_a $\nope$", "4"]
    places = {text.get_text(): text.xy for text in ax.texts}
    assert (places["right"], places["top"]) == ((1, 0.5), (0.5, 1))
    assert places["4"] != places["top"]
    assert (tmp_path / "mesh.svg").stat().st_size > 1000
    with pytest.raises(vs.VemStokesError, match="Did you mean 'png'"):
        vs.plot.save(tmp_path / "mesh.pngg", ax)


def test_the_legend_has_numbers_regions_and_unnamed_edges(ax):
    names = legend(vs.plot.mesh(tagged_mesh(), ax=ax))
    assert {"inlet (7)", "3", "cut (12)", "unnamed", "rock (5)", AWKWARD} <= set(names)


def test_an_untagged_mesh_shows_what_can_be_selected(ax):
    square = vs.mesh.create_unit_square(3)
    ring = vs.Mesh(square.points, np.delete(square.cell_vertices.reshape(-1, 4), 4, axis=0))
    assert legend(vs.plot.mesh(ring, ax=ax)) == ["left", "right", "bottom", "top", "hole1"]


@pytest.mark.parametrize(("name", "limits"), [("speed", (0, 0.25)), ("pressure", (-1, 1))])
def test_colours_span_the_field(ax, name, limits):
    getattr(vs.plot, name)(poiseuille(), ax=ax)
    assert ax.collections[0].get_clim() == pytest.approx(limits, abs=1e-4)
    assert ax.figure.axes[1].get_ylabel() == name


def test_each_cell_is_painted_with_its_value(ax):
    mesh = tagged_mesh("nonconvex")
    vs.plot.field(np.arange(mesh.num_cells), mesh, ax=ax, colorbar=False)
    painted = ax.collections[0]
    centres = np.array([path.vertices[:3].mean(axis=0) for path in painted.get_paths()])
    np.testing.assert_array_equal(painted.get_array(), mesh.locate(centres.T))


def test_a_singular_corner_does_not_use_up_the_colours(ax):
    vs.plot.field(lambda x: 1 / (1e-6 + np.hypot(*x)), tagged_mesh(), ax=ax)
    assert 5 < ax.collections[0].get_clim()[1] < 50
    assert ax.collections[0].colorbar.extend == "both"


def test_streamlines_of_a_channel_are_level_and_point_downstream(ax):
    vs.plot.streamlines(poiseuille(), ax=ax, levels=[1 / 12], background=False)
    _, contours, arrows = ax.collections
    np.testing.assert_allclose(contours.get_paths()[0].vertices[:, 1], 0.5, atol=1e-6)
    np.testing.assert_allclose([arrows.U, arrows.V], [[1], [0]], atol=1e-9)


@pytest.mark.parametrize(("length", "counts"), [(2, [20]), (24, range(2, 7))])
def test_a_narrow_channel_gets_only_the_streamlines_that_it_has_room_for(ax, length, counts):
    mesh = vs.mesh.create_rectangle(((0, 0), (length, 1)), (2, 2))
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("right")]
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), bcs=bcs).solve()
    vs.plot.streamlines(flow, ax=ax, levels=None, background=False)
    (contours,) = (each for each in ax.collections if hasattr(each, "levels"))
    assert len(contours.levels) in counts


def test_the_corner_eddies_of_a_cavity_are_found(ax):
    space = vs.functionspace(vs.mesh.create_unit_square(20), ("NCVEM", 3))
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]
    vs.plot.streamlines(vs.StokesProblem(space, bcs=bcs).solve(), ax=ax, background=False)
    centres = np.array([loop.mean(axis=0) for loop in ax.collections[-1].get_segments()])
    assert (centres[:, 0] < 0.5).sum() == (centres[:, 0] > 0.5).sum() == 3
    np.testing.assert_allclose(np.minimum(centres, 1 - centres), 0.038, atol=0.006)


def test_a_fluid_at_rest_has_no_streamlines(ax, tmp_path):
    flow = vs.StokesProblem(vs.functionspace(tagged_mesh(), ("NCVEM", 2))).solve()
    vs.plot.save(tmp_path / "rest.png", vs.plot.streamlines(flow, ax=ax), dpi=30)
    assert len(ax.collections) == 2


def test_convergence_gives_the_slopes(ax):
    h = np.array([0.4, 0.2, 0.1])
    vs.plot.convergence(h, {"u": 3 * h**2, "p": [0.4, 0.2, 0]}, ax=ax)
    assert legend(ax) == ["u, slope 2.00", "p, slope 1.00"]
    with pytest.raises(vs.VemStokesError, match="one error for each of 3"):
        vs.plot.convergence(h, {"u": [1, 2]}, ax=ax)


def test_reading_a_mesh_loads_no_solver_and_no_heavy_library(tmp_path):
    vs.write_mesh(tmp_path / "mesh.vtu", tagged_mesh())
    code = "import sys, vemstokes; vemstokes.read_mesh(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "mesh.vtu"], text=True)
    assert not {"h5py", "matplotlib", "meshio", "vemstokes.flow", "vtkmodules"} & {*loaded.split()}
