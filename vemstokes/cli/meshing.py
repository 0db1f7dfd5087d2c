"""Make the mesh that a [mesh] table describes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._files import remember_input
from vemstokes.cli.case.formulas import as_data, at_time
from vemstokes.cli.case.meshes import (
    Curve,
    Disc,
    Drawing,
    MeshFile,
    MeshRecipe,
    Outline,
    Rectangle,
    Voronoi,
)
from vemstokes.cli.case.selections import Selection
from vemstokes.cli.drawings import drawn_domain, is_sealed, mesh_of_drawing
from vemstokes.errors import MeshError
from vemstokes.io import read_checkpoint, read_mesh
from vemstokes.io.checkpoint import is_checkpoint
from vemstokes.mesh import (
    Domain,
    Mesh,
    circle,
    create_dual,
    create_rectangle,
    create_voronoi,
    refine,
)
from vemstokes.mesh.curved.curves import NO_CURVES
from vemstokes.mesh.domains.domain import perforated
from vemstokes.mesh.generate.rings import name_boundaries
from vemstokes.mesh.periodic.matching import through_seams

SizeCheck = Callable[[int, int], None]  # raises if so many cells and edges are too many

_EDGES_PER_CELL = {"square": 2, "triangle": 1.5, "hexagon": 3, "nonconvex": 4}


def build_mesh(recipe: MeshRecipe, check_size: SizeCheck, domain: Domain | None = None) -> Mesh:
    """Return the mesh, calling `check_size` before each step that makes many cells.

    `domain` is that of `drawn_domain`, if the caller has read it already.
    """
    uniform, source = 0 if recipe.refine_where.choices else recipe.refine, recipe.source
    if isinstance(source, Drawing):
        domain = domain or drawn_domain(recipe)
        mesh = mesh_of_drawing(source, domain, check_size)
    else:
        mesh = _first_mesh(source, bool(recipe.curved) and not recipe.curves, check_size)
        mesh = mesh.scaled(recipe.scale) if recipe.scale else mesh
    if recipe.curved is False and mesh.curves:
        mesh = through_seams(mesh, lambda flat: flat.reshaped(NO_CURVES, flat.radial_axis))
    if recipe.transform:
        mesh = mesh.transformed(at_time(recipe.transform, 0.0))
    if recipe.dual:
        mesh = create_dual(mesh)
    mesh = _named(_named(mesh, recipe.boundaries, False), recipe.lines, True)
    if recipe.regions:
        mesh = mesh.with_regions(
            {name: where.cells(mesh) for name, where in recipe.regions.items()}
        )
    mesh = _shaped(recipe, mesh, domain)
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
    """Return the `curves` that refinement takes. Curved edges know their own."""
    return {} if recipe.curved else _projections(recipe.curves, mesh)


def holds_flow(path: Path) -> bool:
    """Tell whether a file is a checkpoint, without loading HDF5 for one that plainly is not."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF" and is_checkpoint(path)
    except OSError:
        return False


def _projections(curves: Iterable[Curve], mesh: Mesh) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for curve in curves:
        formulas = at_time(curve.projection, 0.0) if curve.projection else "auto"
        shape = circle(*curve.circle) if curve.circle else formulas
        found[curve.where.edges(mesh, interior=True)] = shape
    return found


def _shaped(recipe: MeshRecipe, mesh: Mesh, domain: Domain | None) -> Mesh:
    """Return the mesh with its curves, its axis and its periodic sides."""
    if recipe.curved and recipe.curves:
        curves = _projections(recipe.curves, mesh)
        if curves.get(None) == "auto":  # which covers named lines too
            mesh = mesh.with_curves(curves.pop(None))
        mesh = mesh.with_curves(curves) if curves else mesh
    elif recipe.curved and not mesh.curves:
        mesh = mesh.with_curves("auto")
    if recipe.revolved:
        mesh = mesh.revolved(recipe.revolved)
    pairs = [pair for pair in recipe.periodic if not is_sealed(domain, pair)]
    if pairs:
        mesh = mesh.with_periodic(*((a.edges(mesh), b.edges(mesh)) for a, b in pairs))
    return mesh


def _named(mesh: Mesh, parts: dict[str, Selection], interior: bool) -> Mesh:
    wheres: dict[str, Any] = {}
    named = mesh
    for name, selection in parts.items():  # one may use the names before it
        wheres[name] = selection.edges(named, interior=interior)
        named = mesh.with_boundaries(wheres, interior=interior)
    return named


def _first_mesh(
    source: MeshFile | Rectangle | Voronoi, curved: bool, check_size: SizeCheck
) -> Mesh:
    """Return the mesh of a source; if `curved`, with the curves that it has itself."""
    if isinstance(source, MeshFile):
        if not holds_flow(source.path):
            keywords: dict[str, Any] = {"curved": curved, **source.options}
            return read_mesh(source.path, **keywords)
        remember_input(source.path)
        return read_checkpoint(source.path).mesh
    if isinstance(source, Rectangle):
        cells = source.shape[0] * source.shape[1] * (2 if source.cell_type == "triangle" else 1)
        check_size(cells, int(cells * _EDGES_PER_CELL[source.cell_type]))
        return create_rectangle(source.box, source.shape, source.cell_type)
    check_size(source.cells, 3 * source.cells)
    options: dict[str, Any] = source.options | {
        "size": None if source.size is None else as_data(source.size)
    }
    domain = _domain(source)
    if not curved or not (discs := [each for each in source.holes if isinstance(each, Disc)]):
        return create_voronoi(source.cells, domain, **options)
    polygons = tuple(each for each in source.holes if not isinstance(each, Disc))
    circles = [(complex(*disc.center), disc.radius) for disc in discs]
    domain = perforated(_domain(replace(source, holes=polygons)), circles)
    return name_boundaries(create_voronoi(source.cells, domain, **options))


def _corners(hole: Outline | Disc) -> Any:
    if not isinstance(hole, Disc):
        return hole
    angles = 2 * np.pi * np.arange(hole.segments) / hole.segments
    return np.add(hole.center, hole.radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def _domain(source: Voronoi) -> Any:
    if len(source.outline) == 2 and not source.holes:
        return source.outline
    import shapely

    is_box = len(source.outline) == 2
    domain = shapely.box(*np.ravel(source.outline)) if is_box else shapely.Polygon(source.outline)
    if not domain.is_valid:
        raise MeshError(f"mesh.outline: It is no polygon: {shapely.is_valid_reason(domain)}.")
    for number, hole in enumerate(map(shapely.Polygon, map(_corners, source.holes)), 1):
        if not hole.is_valid:
            reason = shapely.is_valid_reason(hole)
            raise MeshError(f"mesh.holes[{number}]: It is no polygon: {reason}.")
        if not domain.intersects(hole) or hole.covers(domain):
            raise MeshError(f"mesh.holes[{number}]: It misses the domain, or covers all of it.")
        domain = domain.difference(hole)
    return domain
