"""VTK's readers find the paths in their files, and pictures show them."""

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from pytest import approx

import vemstokes as vs
from output.helpers import arrays, cells_of, points_of, poiseuille, solved, vtk_read


def three_paths():
    """One leaves, one is on its way, and one rests on the wall."""
    return poiseuille().trace([[0, 0, 0.5], [0.5, 0.1, 0]], 5)


@pytest.mark.parametrize("suffix", [".vtp", ".vtu", ".vtk", ".xdmf"])
def test_vtk_reads_a_line_for_each_particle(tmp_path, suffix):
    paths = three_paths()
    grid = vtk_read(paths.write(tmp_path / f"paths{suffix}")[0])
    x, data, lines = points_of(grid), arrays(grid.GetCellData()), cells_of(grid)
    assert {grid.GetCell(i).GetCellDimension() for i in range(3)} == {1}
    assert x[[line[-1] for line in lines]] == approx(np.array([[1, 0.5], [0.45, 0.1], [0.5, 0]]))
    assert arrays(grid.GetPointData())["time"][lines[0]] == approx(4 * x[lines[0], 0])
    assert data["residence_time"] == approx([4, np.nan, np.nan], nan_ok=True)
    assert list(data["particle"]) == [0, 1, 2] and list(data["exit_edge"]) == list(paths.exits)


def test_the_table_has_a_row_for_each_particle(tmp_path):
    (file,) = three_paths().write(tmp_path / "paths.csv")
    table = np.genfromtxt(file, delimiter=",", names=True)
    assert table["time"] == approx([4, 5, 5]) and table["end_x"] == approx([1, 0.45, 0.5])
    with pytest.raises(vs.VemStokesError, match="holds no paths"):
        three_paths().write(tmp_path / "paths.msh")


def test_a_checkpoint_restores_paths_only_with_their_own_flow(tmp_path):
    paths = three_paths()
    vs.io.write_checkpoint(tmp_path / "state.h5", poiseuille(), [paths])
    again = vs.io.read_carried(tmp_path / "state.h5")["paths"]
    assert again.track().points == approx(paths.track().points, abs=1e-12)
    assert (again.exits == paths.exits).all()
    with pytest.raises(vs.VemStokesError, match="another flow"):
        vs.io.write_checkpoint(tmp_path / "state.h5", solved(), [paths])
    with pytest.raises(vs.VemStokesError, match="in a list after it"):
        vs.io.write_checkpoint(tmp_path / "state.h5", paths)


def test_the_picture_colours_those_that_left_by_their_time(tmp_path):
    ax = vs.plot.paths(three_paths(), ax=Figure().add_subplot())
    staying, leaving = ax.collections[:2]
    assert len(staying.get_paths()) == 2 and leaving.get_array().tolist() == approx([4])
    vs.plot.save(tmp_path / "paths.png", ax, dpi=30)
    ax = vs.plot.paths(poiseuille().trace("left"), ax=Figure().add_subplot(), most=7, color="k")
    assert len(ax.collections[0].get_paths()) == 7


@pytest.mark.parametrize("order", [1, 2])
def test_streamlines_cross_no_wall_even_on_a_coarse_mesh(order):
    mesh = vs.mesh.create_unit_square(4).with_boundaries(
        {"baffle": lambda x: np.isclose(x[0], 0.5) & (x[1] < 0.76)}, interior=True
    )
    bcs = [vs.dirichletbc((0, 0), [None, "baffle"]), vs.inflowbc(1, "left"), vs.outflowbc("right")]
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs).solve()
    levels = [-1e-3, 1e-6, 1e-3, 0.5, 1 - 1e-6]
    ax = vs.plot.streamlines(flow, ax=Figure().add_subplot(), levels=levels, background=False)
    contours = next(each for each in ax.collections if hasattr(each, "levels"))
    lines = [x for path in contours.get_paths() for x in path.to_polygons(closed_only=False)]
    walls = shapely.MultiLineString([[(0, 0), (1, 0)], [(0, 1), (1, 1)], [(0.5, 0), (0.5, 0.75)]])
    assert len(lines) >= 4
    assert not shapely.intersects(walls, [shapely.LineString(x) for x in lines]).any()
