"""Sample flows, and VTK's own readers."""

from functools import cache

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkStaticCellLocator
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLUnstructuredGridReader

import vemstokes as vs
from vemstokes.mesh import Cells, Group

AWKWARD = "a<b> & \"c\" 'd': é/流 %20 $x$"
READERS = {
    ".vtu": vtkXMLUnstructuredGridReader,
    ".vtp": vtkXMLPolyDataReader,
    ".vtk": vtkUnstructuredGridReader,
    ".xdmf": vtkXdmfReader,
}


@cache
def tagged_mesh(cell_type="hexagon"):
    """Return a unit square with data, an unused point, and groups that overlap."""
    base = vs.mesh.create_unit_square(4, cell_type=cell_type)
    points = np.vstack([[9.0, 9.0], base.points])
    inner = np.flatnonzero(base.edge_cells[:, 1] >= 0)[:3]
    edges = [
        ("inlet", 7, base.select_edges("left")),
        (AWKWARD, None, base.select_edges(["left", "top"])),
        (None, 3, base.select_edges(["top", "bottom"])),
        ("zero", 0, base.select_edges("bottom")[:1]),
        ("cut", 12, inner),
    ]
    cells = np.arange(base.num_cells)
    return vs.Mesh(
        points,
        Cells(base.cell_offsets, base.cell_vertices + 1),
        edge_groups=[Group(name, number, base.edges[ids] + 1) for name, number, ids in edges],
        cell_groups=[Group("rock", 5, cells[:6]), Group(AWKWARD, None, cells[4:9])],
        point_data={"height": points @ (1.0, 2.0), "label": np.arange(len(points))},
        cell_data={AWKWARD: base.cell_centroids, "serial": cells + 2**40, "flag": cells > 2},
    )


@cache
def solved(order=2, cell_type="hexagon"):
    space = vs.functionspace(tagged_mesh(cell_type), ("NCVEM", order))
    return vs.StokesProblem(space, f=lambda x: (100 * np.sin(3 * x[1]), 50 * x[0] ** 2)).solve()


@cache
def poiseuille():
    """Return u = (y (1 - y), 0), p = 1 - 2 x, which order 2 reproduces."""
    space = vs.functionspace(tagged_mesh(), ("NCVEM", 2))
    return vs.StokesProblem(space, bcs=[vs.dirichletbc(lambda x: (x[1] * (1 - x[1]), 0))]).solve()


def groups(mesh):
    """Return all groups in a form that does not depend on the numbering of edges."""
    edges = [
        (g.name, g.number, sorted(np.sort(mesh.edges[g.members]).tolist()))
        for g in mesh.edge_groups
    ]
    return edges, [(g.name, g.number, g.members.tolist()) for g in mesh.cell_groups]


def assert_same_cells(mesh, expected):
    np.testing.assert_array_equal(mesh.cell_offsets, expected.cell_offsets)
    np.testing.assert_allclose(
        mesh.points[mesh.cell_vertices], expected.points[expected.cell_vertices], atol=1e-10
    )


def vtk_reader(path):
    reader = READERS[path.suffix]()
    complaints = []
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda *_: complaints.append(path))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints
    return reader


def vtk_read(path):
    return vtk_reader(path).GetOutputDataObject(0)


def arrays(data):
    count = data.GetNumberOfArrays()
    return {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)).copy() for i in range(count)}


def points_of(grid):
    return vtk_to_numpy(grid.GetPoints().GetData())[:, :2]


def cells_of(grid):
    cells = (grid.GetCell(i).GetPointIds() for i in range(grid.GetNumberOfCells()))
    return [[ids.GetId(j) for j in range(ids.GetNumberOfIds())] for ids in cells]


def probe(grid, x):
    """Return the point data of `grid` as VTK interpolates it at `x` (2, n)."""
    points, cloud, prober = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    points.SetData(numpy_to_vtk(np.column_stack([*x, np.zeros(x.shape[1])]), deep=True))
    cloud.SetPoints(points)
    prober.SetInputData(cloud)
    prober.SetSourceData(grid)
    locator = vtkStaticCellLocator()  # the default search needs cells that share their points
    locator.SetDataSet(grid)
    if hasattr(prober, "SetCellLocator"):
        prober.SetCellLocator(locator)
    else:  # the older VTK that the oldest PyVista needs
        prober.SetCellLocatorPrototype(locator)
    prober.SetComputeTolerance(False)
    prober.SetTolerance(1e-12)
    prober.Update()
    found = arrays(prober.GetOutput().GetPointData())
    assert found["vtkValidPointMask"].all()
    return found
