"""The meshes of the unit square that the jobs run on."""

from functools import cache
from importlib import import_module

import numpy as np

import vemstokes as vs
from harness import RESULTS
from problems import Arrays, Floats


@cache
def triangles(count: int) -> Arrays:
    """Return about `count` unstructured triangles from Gmsh."""
    with import_module("pygmsh").geo.Geometry() as geometry:
        geometry.add_rectangle(0, 1, 0, 1, 0, mesh_size=(4 / 3**0.5 / count) ** 0.5)
        return _arrays(vs.mesh.from_gmsh(geometry))


@cache
def grid(side: int, cell_type: str) -> Arrays:
    """Return `side` by `side` squares, which are halved if `cell_type` is "triangle"."""
    return _arrays(vs.mesh.create_unit_square(side, cell_type=cell_type))


def voronoi_mesh(cells: int) -> tuple[Floats, vs.mesh.Cells]:
    """Return Voronoi cells, which are kept in results/ since many of them take minutes."""
    path = RESULTS / f"voronoi_{cells}.npz"
    if not path.exists():
        mesh = vs.mesh.create_voronoi(cells, iterations=5)
        RESULTS.mkdir(exist_ok=True)
        np.savez(path, points=mesh.points, offsets=mesh.cell_offsets, vertices=mesh.cell_vertices)
    arrays = np.load(path)
    return arrays["points"], vs.mesh.Cells(arrays["offsets"], arrays["vertices"])


def _arrays(mesh: vs.Mesh) -> Arrays:
    cells = mesh.cell_vertices.reshape(mesh.num_cells, -1)
    return Arrays(mesh.points, cells, mesh.edges[mesh.boundary_edges])
