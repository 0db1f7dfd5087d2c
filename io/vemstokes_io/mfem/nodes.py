"""The vertices and curved sides of an MFEM mesh whose geometry is a finite element field."""

import math
import re
from dataclasses import replace

import numpy as np

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, next_corners
from vemstokes.mesh.curved.edge_nodes import evenly_spaced
from vemstokes.mesh.topology import find_keys, pair_keys
from vemstokes_io.common.elements import CORNERS_ONLY, Elements
from vemstokes_io.common.rows import check_count
from vemstokes_io.common.shapes import HIGHEST_DEGREE, row_by_row
from vemstokes_io.common.text import parse_numbers

_HEADER = re.compile(
    r"\s*FiniteElementSpace\s+FiniteElementCollection:\s*(\S+)\s+VDim:\s*([23])\s+Ordering:\s*([01])"
)
_SPACE = re.compile(r"(H1|H1@[GU]|H1Pos|L2_T[12])_[23]D_P([1-9][0-9]?)")
_OLD_SPACES = {
    "Linear": "H1_2D_P1",
    "Quadratic": "H1_2D_P2",
    "QuadraticPos": "H1Pos_2D_P2",
    "Cubic": "H1@U_2D_P3",
}
_BERNSTEIN, _EVEN = ("H1Pos", "L2_T2"), ("H1@U",)
_SAME_PLACE = 1e-6  # of the mesh's size; MFEM often prints only eight digits


def apply_nodes(text: str, elements: Elements, num_vertices: int) -> tuple[Floats, Elements]:
    """Return the points and the elements that the section `nodes` makes of these elements."""
    header = _HEADER.match(text)
    if header is None:
        raise MeshError("The section 'nodes' is truncated, or is no field of 2 or 3 coordinates.")
    space = _SPACE.fullmatch(_OLD_SPACES.get(header[1], header[1]))
    has_volumes = (elements.dimensions == 3).any()
    if (
        space is None
        or int(space[2]) > HIGHEST_DEGREE
        or (has_volumes and space[1].startswith("L2"))
    ):
        raise MeshError(
            f"Nodes in the space {header[1][:40]!r} are not read. In MFEM, call SetCurvature with "
            "its default, continuous space, and save the mesh again."
        )
    family, degree, width = space[1], int(space[2]), int(header[2])
    values = parse_numbers(text[header.end() :].partition("mfem_")[0])
    if len(values) % width or not (np.abs(values) < 1e60).all():
        raise MeshError("The nodes are truncated, or one is NaN, infinite or huge.")
    points = values.reshape(-1, width) if header[3] == "1" else values.reshape(width, -1).T
    notes = (CORNERS_ONLY,) if degree > 1 else ()
    if has_volumes or not (elements.dimensions == 2).any():
        check_count(num_vertices, len(points), "vertices")
        return points[:num_vertices], replace(elements, notes=notes)
    cells = elements.take(np.flatnonzero(elements.dimensions == 2)).corners
    if family.startswith("H1"):
        sides = _continuous_sides(cells, num_vertices, degree, len(points))
        vertices = points[:num_vertices]
    else:
        sides = _discontinuous_sides(cells, degree, len(points))
        vertices, elements = _shared_vertices(points[sides[:, 0]], cells, elements, num_vertices)
    if degree == 1:
        return vertices, elements
    nodes = _even_nodes(points[sides], family)
    numbers = len(vertices) + np.arange(sides.size).reshape(sides.shape)
    points = np.vstack([vertices, nodes.reshape(-1, width)])
    return points, replace(elements, sides=(numbers,), notes=(*elements.notes, *notes))


def _check_size(needed: int, held: int) -> None:
    if needed != held:
        raise MeshError(f"The nodes are truncated or wrong: the cells need {needed}, not {held}.")


def _continuous_sides(cells: Cells, num_vertices: int, degree: int, held: int) -> Ints:
    """Vertices come first, then the edges as the cells meet them, each from its lower vertex."""
    pairs = np.column_stack([cells.vertices, cells.vertices[next_corners(cells.offsets)]])
    firsts = np.sort(np.unique(pair_keys(pairs, num_vertices), return_index=True)[1])
    inner = degree - 1
    inside = np.where(np.diff(cells.offsets) == 3, inner * (inner - 1) // 2, inner**2).sum()
    _check_size(num_vertices + inner * len(firsts) + int(inside), held)
    low, high = np.sort(pairs[firsts], axis=1).T
    between = num_vertices + np.arange(inner * len(firsts)).reshape(len(firsts), inner)
    return np.column_stack([low, between, high])


def _discontinuous_sides(cells: Cells, degree: int, held: int) -> Ints:
    """Return the side that starts at each corner. Each cell has its own nodes, row by row."""
    sizes = np.diff(cells.offsets)
    shapes = {size: row_by_row(size, degree) for size in (3, 4)}
    starts = offsets_of(np.where(sizes == 3, shapes[3].size, shapes[4].size))
    _check_size(int(starts[-1]), held)
    sides = np.empty((len(cells.vertices), degree + 1), dtype=np.int64)
    for size, shape in shapes.items():
        local = shape.sides or np.column_stack([shape.corners, np.roll(shape.corners, -1)])
        chosen = np.flatnonzero(sizes == size)
        sides[cells.offsets[chosen, None] + np.arange(size)] = starts[chosen, None, None] + local
    return sides


def _shared_vertices(
    places: Floats, cells: Cells, elements: Elements, num_vertices: int
) -> tuple[Floats, Elements]:
    """Join the corners that have one vertex and one place; on periodic sides, they have several."""
    tolerance = _SAME_PLACE * np.ptp(places, axis=0).max()
    owner, waiting = np.empty(len(places), dtype=np.int64), np.arange(len(places))
    for _ in range(8):
        _, firsts, which = np.unique(
            cells.vertices[waiting], return_index=True, return_inverse=True
        )
        owner[waiting] = waiting[firsts[which]]
        waiting = waiting[np.abs(places[waiting] - places[owner[waiting]]).max(axis=1) > tolerance]
    if len(waiting):
        raise MeshError("The nodes are discontinuous: the cells do not meet at their vertices.")
    kept, vertices = np.unique(owner, return_inverse=True)
    following = next_corners(cells.offsets)
    pairs = np.column_stack([cells.vertices, cells.vertices[following]])
    lines = elements.segments(np.flatnonzero(elements.dimensions == 1))
    found = find_keys(pair_keys(pairs, num_vertices), pair_keys(lines, num_vertices))
    sizes = np.diff(elements.corners.offsets)
    if (found < 0).any() or (elements.dimensions == 0).any():
        raise MeshError("A boundary element is no side of a cell.")
    new = np.empty_like(elements.corners.vertices)
    is_cell = np.repeat(elements.dimensions == 2, sizes)
    new[is_cell] = vertices
    new[~is_cell] = vertices[np.column_stack([found, following[found]])].ravel()
    is_periodic = len(kept) > len(np.unique(cells.vertices))
    notes = ("The mesh is periodic: its joined sides became boundaries.",) if is_periodic else ()
    return places[kept], replace(
        elements, corners=Cells(elements.corners.offsets, new), notes=notes
    )


def _even_nodes(nodes: Floats, family: str) -> Floats:
    degree = nodes.shape[1] - 1
    if family in _EVEN:
        return nodes
    if family in _BERNSTEIN:
        s, j = np.linspace(0, 1, degree + 1)[:, None], np.arange(degree + 1)
        weights = [math.comb(degree, each) for each in j] * s**j * (1 - s) ** (degree - j)
        return np.asarray(weights @ nodes)
    lobatto = np.polynomial.Legendre.basis(degree).deriv().roots().real
    return evenly_spaced(nodes, np.concatenate([[0], (lobatto + 1) / 2, [1]]), degree)
