"""The mixed list of points, lines, cells and volumes that other tools keep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, entries_of_rows, join, offsets_of
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, take_cells
from vemstokes_io.common.shapes import Shape

CORNERS_ONLY = "Used only the corners of the higher-order cells: edges are straight."

Block = tuple[Shape, NDArray[Any]]  # a shape, and a row of nodes for each of its elements


@dataclass(frozen=True)
class Elements:
    """Elements of any dimension, each as its corners.

    Attributes:
        dimensions: `(n,)`, from 0 to 3.
        corners: The corner points of each element. A prism or hexahedron lists one end and then the
            other; other volumes list none.
        sides: Tables `(m, degree + 1)` of the nodes along higher-order lines and sides of cells.
        notes: Sentences for `mesh.repairs`.
    """

    dimensions: Ints
    corners: Cells
    sides: tuple[Ints, ...] = ()
    notes: tuple[str, ...] = ()

    @staticmethod
    def from_blocks(blocks: Sequence[Block]) -> "Elements":
        """Join blocks of elements."""
        blocks = [(shape, nodes) for shape, nodes in blocks if len(nodes)]
        counts = np.array([len(nodes) for _, nodes in blocks], dtype=np.int64)
        dimensions = np.array([shape.dimension for shape, _ in blocks], dtype=np.int64)
        sizes = np.array([len(shape.corners) for shape, _ in blocks], dtype=np.int64)
        sides: dict[int, list[Ints]] = {}
        for shape, nodes in blocks:
            if shape.sides:
                sides.setdefault(len(shape.sides[0]), []).append(nodes[:, shape.sides].ravel())
        curved = any(s.dimension > 1 and 0 < len(s.corners) < s.size for s, _ in blocks)
        return Elements(
            np.repeat(dimensions, counts),
            Cells(
                offsets_of(np.repeat(sizes, counts)),
                join(nodes[:, list(shape.corners)].ravel() for shape, nodes in blocks),
            ),
            tuple(join(parts).reshape(-1, width) for width, parts in sides.items()),
            (CORNERS_ONLY,) if curved else (),
        )

    @staticmethod
    def from_records(
        kinds: Ints, values: Ints, starts: Ints, sizes: Ints, shape_of: Callable[[int], Shape]
    ) -> "Elements":
        """Return, in order, elements of mixed `kinds` whose nodes are slices of `values`."""
        order = np.argsort(kinds, kind="stable")
        used, firsts = np.unique(kinds[order], return_index=True)
        blocks = []
        for kind, rows in zip(used.tolist(), np.split(order, firsts[1:]), strict=False):
            shape = shape_of(kind)
            if (short := rows[sizes[rows] < shape.size]).size:
                raise MeshError(
                    f"Element {short[0] + 1} (counting from 1) is truncated or wrong: it has "
                    f"{max(sizes[short[0]], 0)} nodes, and its type needs {shape.size}."
                )
            blocks.append((shape, values[starts[rows, None] + np.arange(shape.size)]))
        elements = Elements.from_blocks(blocks)
        return elements if len(blocks) == 1 else elements.take(np.argsort(order, kind="stable"))

    def take(self, rows: Ints) -> "Elements":
        """Return only these elements."""
        corners = take_cells(self.corners, rows)
        return replace(self, dimensions=self.dimensions[rows], corners=corners)

    def renumbered(self, new_numbers: Callable[[Ints], Ints]) -> "Elements":
        """Return the elements with other numbers for their nodes."""
        corners = Cells(self.corners.offsets, new_numbers(self.corners.vertices))
        sides = tuple(new_numbers(each.ravel()).reshape(each.shape) for each in self.sides)
        return replace(self, corners=corners, sides=sides)

    def segments(self, lines: Ints) -> Ints:
        """Return the `(m, 2)` point pairs along these lines or polylines."""
        entries, offsets = entries_of_rows(self.corners.offsets, lines)
        starts = np.delete(entries, offsets[1:][np.diff(offsets) > 0] - 1)
        return self.corners.vertices[np.column_stack([starts, starts + 1])]


def positions_of(wanted: Ints, tags: Ints) -> Ints:
    """Return where each of `wanted` stands in `tags`, or -1."""
    if not len(tags):
        return np.full(len(wanted), -1, dtype=np.int64)
    if tags.min() >= 0 and tags.max() < 8 * len(tags):
        table = np.full(tags.max() + 3, -1, dtype=np.int64)
        table[tags] = np.arange(len(tags))
        return table[np.clip(wanted, -1, len(table) - 1)]
    order = np.argsort(tags, kind="stable")
    found = order[np.minimum(np.searchsorted(tags[order], wanted), len(tags) - 1)]
    return np.where(tags[found] == wanted, found, -1)


def check_distinct(tags: Ints, noun: str) -> None:
    """Refuse a number that two nodes, or two elements, have."""
    repeated = positions_of(tags, tags) != np.arange(len(tags))
    if repeated.any():
        raise MeshError(f"{noun} {tags[repeated][0]} is defined twice.")


def point_indices(wanted: Ints, node_tags: Ints) -> Ints:
    """Return where each of `wanted` stands in `node_tags`, which must have it."""
    found = positions_of(wanted, node_tags)
    if (found < 0).any():
        raise MeshError(
            f"An element uses node {wanted[np.argmin(found)]}, which is out of range: no node has "
            "that number."
        )
    return found


def with_point_indices(elements: Elements, node_tags: Ints) -> Elements:
    """Replace the node tags in `elements`, which may have gaps, by positions in `node_tags`."""
    check_distinct(node_tags, "Node")
    offsets, tags = elements.corners.offsets, elements.corners.vertices
    if (missing := np.flatnonzero(positions_of(tags, node_tags) < 0)).size:
        raise MeshError(
            f"Element {np.searchsorted(offsets, missing[0], side='right')} (counting from 1) uses "
            f"node {tags[missing[0]]}, which is out of range: no node has that number."
        )
    return elements.renumbered(lambda nodes: point_indices(nodes, node_tags))
