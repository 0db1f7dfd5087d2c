"""Mesh the drawing or the image that a [mesh] table names."""

from collections.abc import Callable

import numpy as np

import vemstokes as vs
from vemstokes.cli.case.formulas import as_data
from vemstokes.cli.case.meshes import Drawing, MeshRecipe
from vemstokes.cli.case.selections import Selection
from vemstokes.io.formats import geometry_format
from vemstokes.io.reading import known_options, read_domain
from vemstokes.mesh import Domain, Mesh
from vemstokes.mesh.domains.sizes import default_cells
from vemstokes.mesh.selection import SIDES_ALONG


def drawn_domain(recipe: MeshRecipe) -> Domain:
    """Return the scaled domain. An image is made to repeat across the sides that are periodic."""
    source = recipe.source
    assert isinstance(source, Drawing)
    axes = "".join(sorted(set(map(_axis_of, recipe.periodic))))
    plugin, options = geometry_format(source.path, source.options.get("format")), source.options
    if axes and plugin and "periodic" in known_options(plugin.read_domain):
        options = {"periodic": axes} | options
    return read_domain(source.path, scale=recipe.scale, **options)


def is_sealed(domain: Domain | None, pair: tuple[Selection, Selection]) -> bool:
    """Tell whether these are two sides of an image, which no fluid reaches."""
    if domain is None or domain.frame is None or not (axis := _axis_of(pair)):
        return False
    return not set(SIDES_ALONG[axis]) & set(domain.boundary_names)


def mesh_of_drawing(
    source: Drawing, domain: Domain, check_size: Callable[[int, int], None]
) -> Mesh:
    """Return the mesh, calling `check_size` with its cells and edges first."""
    cells = source.cells or default_cells(domain)
    size = None if source.size is None else as_data(source.size)
    if isinstance(source.size, float):
        cells, size = round(min(domain.area / source.size / source.size, 1e15)) or 1, None
    check_size(cells, 3 * cells)
    if source.cell_type == "voronoi":
        return vs.mesh.create_voronoi(cells, domain, size=size, **source.lloyd)
    mesh: Mesh = vs.mesh.create_triangles(
        domain, size or source.size or np.sqrt(domain.area / cells)
    )
    return mesh


def _axis_of(pair: tuple[Selection, Selection]) -> str:
    """Return "x" or "y" for two opposite sides of the bounding box, or else nothing."""
    labels = {side.label for side in pair}
    return "".join(axis for axis, names in SIDES_ALONG.items() if labels == set(names))
