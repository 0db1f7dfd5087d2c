"""Make the mesh that a [mesh] table describes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._files import remember_input
from vemstokes.cli.case.formulas import as_data, at_time
from vemstokes.cli.case.meshes import MeshFile, MeshRecipe, Rectangle, Voronoi
from vemstokes.cli.case.selections import Selection
from vemstokes.errors import MeshError
from vemstokes.io import read_checkpoint, read_mesh
from vemstokes.io.checkpoint import is_checkpoint
from vemstokes.mesh import Mesh, circle, create_dual, create_rectangle, create_voronoi, refine

SizeCheck = Callable[[int, int], None]  # raises if so many cells and edges are too many

_EDGES_PER_CELL = {"square": 2, "triangle": 1.5, "hexagon": 3, "nonconvex": 4}


def build_mesh(recipe: MeshRecipe, check_size: SizeCheck) -> Mesh:
    """Return the mesh, calling `check_size` before each step that makes many cells."""
    uniform = 0 if recipe.refine_where.choices else recipe.refine
    mesh = _first_mesh(recipe.source, check_size)
    if recipe.scale:
        mesh = mesh.scaled(recipe.scale)
    if recipe.transform:
        mesh = mesh.transformed(at_time(recipe.transform, 0.0))
    if recipe.dual:
        mesh = create_dual(mesh)
    mesh = _named(_named(mesh, recipe.boundaries, False), recipe.lines, True)
    if recipe.regions:
        mesh = mesh.with_regions(
            {name: where.cells(mesh) for name, where in recipe.regions.items()}
        )
    curves = curves_on(recipe, mesh)
    if uniform:  # a cell becomes a quadrilateral at each corner
        cells = len(mesh.cell_vertices) * 4 ** (uniform - 1)
        check_size(cells, 2 * cells)
    for _ in range(recipe.refine):
        chosen = mesh.select_cells(recipe.refine_where.cells(mesh))
        check_size(mesh.num_cells + 3 * len(chosen), mesh.num_edges + 6 * len(chosen))
        mesh = refine(mesh, chosen, curves=curves)
    return mesh


def curves_on(recipe: MeshRecipe, mesh: Mesh) -> dict[Any, Any]:
    """Return the `curves` that refinement takes."""
    return {
        curve.where.edges(mesh, interior=True): (
            circle(*curve.circle) if curve.circle else at_time(curve.projection, 0.0)
        )
        for curve in recipe.curves
    }


def holds_flow(path: Path) -> bool:
    """Tell whether a file is a checkpoint, without loading HDF5 for one that plainly is not."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF" and is_checkpoint(path)
    except OSError:
        return False


def _named(mesh: Mesh, parts: dict[str, Selection], interior: bool) -> Mesh:
    wheres: dict[str, Any] = {}
    named = mesh
    for name, selection in parts.items():  # one may use the names before it
        wheres[name] = selection.edges(named, interior=interior)
        named = mesh.with_boundaries(wheres, interior=interior)
    return named


def _first_mesh(source: MeshFile | Rectangle | Voronoi, check_size: SizeCheck) -> Mesh:
    if isinstance(source, MeshFile):
        if holds_flow(source.path):
            remember_input(source.path)
            return read_checkpoint(source.path).mesh
        return read_mesh(source.path, **source.options)
    if isinstance(source, Rectangle):
        cells = source.shape[0] * source.shape[1] * (2 if source.cell_type == "triangle" else 1)
        check_size(cells, int(cells * _EDGES_PER_CELL[source.cell_type]))
        return create_rectangle(source.box, source.shape, source.cell_type)
    check_size(source.cells, 3 * source.cells)
    size = None if source.size is None else as_data(source.size)
    return create_voronoi(source.cells, _domain(source), size=size, **source.options)


def _domain(source: Voronoi) -> Any:
    if len(source.outline) == 2 and not source.holes:
        return source.outline
    import shapely

    is_box = len(source.outline) == 2
    domain = shapely.box(*np.ravel(source.outline)) if is_box else shapely.Polygon(source.outline)
    if not domain.is_valid:
        raise MeshError(f"mesh.outline: It is no polygon: {shapely.is_valid_reason(domain)}.")
    for number, hole in enumerate(map(shapely.Polygon, source.holes), 1):
        if not hole.is_valid:
            reason = shapely.is_valid_reason(hole)
            raise MeshError(f"mesh.holes[{number}]: It is no polygon: {reason}.")
        if not domain.intersects(hole) or hole.covers(domain):
            raise MeshError(f"mesh.holes[{number}]: It misses the domain, or covers all of it.")
        domain = domain.difference(hole)
    return domain
