"""Time series: as VTK reads them, after a restart, and after a kill."""

import os
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline

import vemstokes as vs
from output.helpers import arrays, groups, probe, solved, tagged_mesh, vtk_read, vtk_reader

KINDS = {".xdmf": vs.io.XDMFFile, ".pvd": vs.io.VTKFile}


@pytest.fixture(params=KINDS)
def path(request, tmp_path):
    return tmp_path / "run" / f"a: é & b{request.param}"


def opened(path, *mode, **options):
    return KINDS[path.suffix](path, *mode, **options)


def steps(path):
    """Return each step's grid by its time."""
    if path.suffix == ".pvd":
        entries = ElementTree.parse(path).iter("DataSet")
        return {float(e.get("timestep")): vtk_read(path.parent / e.get("file")) for e in entries}
    reader, found = vtk_reader(path), {}
    for time in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        found[time] = reader.GetOutputDataObject(0).NewInstance()
        found[time].DeepCopy(reader.GetOutputDataObject(0))
    return found


def values(path, name):
    return {t: arrays(grid.GetPointData())[name].max() for t, grid in steps(path).items()}


def constant(value, name="c"):
    function = vs.Function(solved().space, name)
    function.interpolate((value, value))
    return function


def test_the_dolfinx_idiom(path):
    flow, function = solved(), constant(0)
    with opened(path, "w") as file:
        file.write_mesh(flow.mesh)
        for t in (0.0, 0.5, 2.0):
            function.interpolate((t, t))
            file.write_function(function, t)
            file.write_function([flow.velocity, flow.pressure], t)
    assert values(path, "c") == pytest.approx({0: 0, 0.5: 0.5, 2: 2})
    for grid in steps(path).values():
        assert grid.GetNumberOfCells() == flow.mesh.num_cells
        found = arrays(grid.GetCellData())
        np.testing.assert_array_equal(found["velocity"].T[:2], flow.velocity.cell_means())
    assert opened(path, "r").read_mesh().region_names == flow.mesh.region_names


def test_an_xdmf_file_keeps_the_tags_with_or_without_steps(tmp_path):
    mesh = tagged_mesh()
    for name in ("bare.xdmf", "full.xdmf"):
        with vs.io.XDMFFile(tmp_path / name, "w") as file:
            file.write_mesh(mesh)
    with vs.io.XDMFFile(tmp_path / "full.xdmf", "a") as file:
        file.write_function(solved().velocity)
    assert groups(vs.read_mesh(tmp_path / "bare.xdmf")) == groups(mesh)
    on_boundary = [group for group in groups(mesh)[0] if group[0] != "cut"]
    assert groups(vs.read_mesh(tmp_path / "full.xdmf")) == (on_boundary, groups(mesh)[1])


def test_one_field_after_another_and_across_openings(path):
    for name, mode in (("a", "w"), ("b", "a")):
        with opened(path, mode) as file:
            for t in (0.3, 0.1) if name == "a" else (0.1, 0.1 + 0.2):
                file.write_function(constant(t, name), t)
    for name in "ab":
        assert values(path, name) == pytest.approx({0.1: 0.1, 0.3: 0.3})


def test_a_restart_replaces_what_it_redoes(path):
    with opened(path, "w") as file:
        for t in range(4):
            file.write_flow(replace(solved(), time=t), fields={"c": constant(t)})
    with opened(path, "a") as file:
        file.write_mesh(solved().mesh)
        file.discard_after(1)
        for t in (1, 1.5):
            file.write_flow(solved(), t, fields={"c": constant(10 * t)})
    assert values(path, "c") == pytest.approx({0: 0, 1: 10, 1.5: 15})
    rim = steps(path.with_stem(f"{path.stem}_boundary"))
    assert list(rim) == [0, 1, 1.5]
    assert all("wall_shear" in arrays(grid.GetCellData()) for grid in rim.values())
    with opened(path, "w") as file:
        file.write_flow(solved(), 7, fields={"c": constant(7)})
    assert values(path, "c") == pytest.approx({7: 7})
    assert len([each for each in path.parent.rglob("*") if each.is_file()]) == 4


def test_the_mesh_may_change_between_steps(path):
    flows = [solved(2, "hexagon"), solved(1, "triangle"), solved(2, "hexagon")]
    with opened(path, "w") as file:
        for t, flow in enumerate(flows):
            file.write_flow(flow, t)
        with pytest.raises(vs.VemStokesError, match=r"another mesh.*'pressure'"):
            file.write_function(flows[1].velocity, 0)
    counts = [grid.GetNumberOfCells() for grid in steps(path).values()]
    assert counts == [flow.mesh.num_cells for flow in flows]


def test_the_exact_view_rises_to_the_highest_degree(path):
    flow, x = solved(), np.random.default_rng(0).random((2, 20))
    with opened(path, "w", view="exact") as file:
        file.write_mesh(flow.mesh)
        for field in (flow.pressure, flow.velocity, flow.conforming_velocity):
            file.write_function(field)
    found = probe(steps(path)[0], x)
    np.testing.assert_allclose(found["pressure"], flow.pressure(x), atol=1e-10)
    for name in ("velocity", "conforming_velocity"):
        np.testing.assert_allclose(found[name].T[:2], getattr(flow, name)(x), atol=1e-10)


def test_a_kill_at_any_moment_leaves_a_series_that_can_be_continued(path, tmp_path, monkeypatch):
    """Files change only by a rename or a deletion, so copy the folder just before each."""
    copies = []

    def watched(change):
        def call(*arguments, **options):
            copies.append(shutil.copytree(path.parent, tmp_path / str(len(copies))) / path.name)
            return change(*arguments, **options)

        return call

    with opened(path, "w") as file, monkeypatch.context() as patch:
        file.write_function(constant(0), 0)
        patch.setattr(os, "replace", watched(os.replace))
        patch.setattr(os, "unlink", watched(os.unlink))
        for t in (1, 2):
            file.write_function(constant(t), t)
            file.write_function(solved().pressure, t)
    assert len(copies) >= 8
    for copy in copies:
        before = values(copy, "c")
        assert before == pytest.approx({t: t for t in range(max(len(before), 1))})
        with opened(copy, "a") as file:
            file.write_function(constant(5), 5)
        assert values(copy, "c") == pytest.approx(before | {5: 5})


def test_mistakes_are_named(path, tmp_path):
    flow = solved()
    file = opened(path, "w")
    for call, message in [
        (lambda: opened(path, "x"), "no mode 'x'"),
        (lambda: KINDS[path.suffix](tmp_path / "flow.vtu"), "needs a name that ends in"),
        (lambda: KINDS[path.suffix](object(), "flow.xdmf"), "file name first"),
        (lambda: file.write_function(flow), "use write_flow"),
        (lambda: file.write_function(flow.mass_balance), "use write_flow"),
        (lambda: file.write_function([constant(1), constant(2)]), "same name"),
        (lambda: file.write_function(flow.velocity, np.nan), "finite number"),
        (lambda: file.write_mesh(flow), "takes a Mesh"),
        (lambda: opened(path, "r").write_flow(flow), "only for reading"),
        (lambda: (file.close(), file.write_flow(flow)), "closed"),
    ]:
        with pytest.raises(vs.VemStokesError, match=message):
            call()
    assert not list(tmp_path.iterdir())


def test_a_foreign_file_is_not_continued(path):
    path.parent.mkdir()
    path.write_text("<Xdmf><Domain/></Xdmf>")
    with pytest.raises(vs.VemStokesError, match="Cannot continue"):
        opened(path, "a")
