"""The values that DOLFIN's files give to edges and cells."""

from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import DTypeLike, NDArray

from vemstokes._arrays import Bools, Ints
from vemstokes.errors import MeshError
from vemstokes.mesh.topology import pair_keys
from vemstokes_io.common.rows import check_count
from vemstokes_io.common.tags import plain_tags
from vemstokes_io.common.text import as_integers
from vemstokes_io.common.xml import count_in
from vemstokes_io.grids.arrays import text_array

EDGE_ORDERS = ("cells", "vertices")
# The edges of a cell; that of a triangle is opposite the vertex of the same number.
_LOCAL_EDGES = {3: [(1, 2), (0, 2), (0, 1)], 4: [(0, 1), (2, 3), (0, 2), (1, 3)]}


def attribute_table(parent: Element, tag: str, names: list[str], dtype: DTypeLike) -> NDArray[Any]:
    """Return these attributes of the children `tag`, which must be as many as `parent` claims."""
    children = parent.findall(tag)
    if check_count(count_in(parent, "size"), len(children), f"<{tag}>") < len(children):
        raise MeshError(f"<{parent.tag}> holds more <{tag}> than it claims.")
    columns = [" ".join([child.get(name, "") for child in children]) for name in names]
    numbers = [text_array(column, np.dtype(dtype)) for column in columns]
    for name, column in zip(names, numbers, strict=True):
        if len(column) != len(children):
            raise MeshError(f"A <{tag}> lacks its {name}.")
    return np.column_stack(numbers)


def in_order(parent: Element, tag: str, names: list[str], dtype: DTypeLike) -> NDArray[Any]:
    """Like `attribute_table`, with each row in the place that its `index` gives."""
    indices = attribute_table(parent, tag, ["index"], np.int64)[:, 0]
    order = np.argsort(indices, kind="stable")
    if not np.array_equal(indices[order], np.arange(len(order))):
        raise MeshError(f"The indices of the <{tag}> do not run from 0 to {len(order) - 1}.")
    return attribute_table(parent, tag, names, dtype)[order]


@dataclass(frozen=True)
class Topology:
    """The cells as DOLFIN keeps them: the vertices of a triangle are sorted."""

    cells: Ints

    @property
    def sides(self) -> Ints:
        """`(num_cells, edges of a cell, 2)` vertices."""
        return self.cells[:, _LOCAL_EDGES[self.cells.shape[1]]]

    def cell_values(self, function: Element) -> NDArray[Any]:
        """Return a value for each cell, 0 where there is none."""
        kind = np.float64 if function.get("type") in ("double", "float") else np.int64
        if function.tag != "mesh_value_collection":
            values = in_order(function, "entity", ["value"], kind)[:, 0]
            if len(values) != len(self.cells):
                raise MeshError(f"It has {len(values)} values, for {len(self.cells)} cells.")
            return values
        given = attribute_table(function, "value", ["value"], kind)[:, 0]
        values = np.zeros(len(self.cells), dtype=given.dtype)
        values[self._places(function)[0]] = given
        return values

    def edge_tags(self, function: Element, order: str | None) -> tuple[Ints, Ints]:
        """Return `(m, 2)` edges and their tags. `order` is that of the edges of a plain list."""
        if function.tag == "mesh_value_collection":
            values = attribute_table(function, "value", ["value"], np.int64)[:, 0]
            return self.sides[self._places(function)], as_tags(values)
        tags = as_tags(in_order(function, "entity", ["value"], np.int64)[:, 0])
        pairs = self.sides.reshape(-1, 2)
        keys = pair_keys(pairs, int(pairs.max()) + 1)
        _, firsts, uses = np.unique(keys, return_index=True, return_counts=True)
        if len(firsts) != len(tags):
            raise MeshError(f"It has {len(tags)} values, for {len(firsts)} edges.")
        orders = {"cells": np.argsort(firsts), "vertices": np.arange(len(firsts))}
        edges = {name: pairs[firsts[each]] for name, each in orders.items()}
        if order is None and not np.array_equal(tags[np.argsort(orders["cells"])], tags):
            misfit = {name: _misfit(edges[name], uses[orders[name]] > 1, tags) for name in orders}
            on_rim = [name for name, (strays, _) in misfit.items() if not strays]
            best, other = sorted(misfit, key=lambda name: misfit[name][1])
            is_clear = 2 * misfit[best][1] < misfit[other][1]
            order = on_rim[0] if len(on_rim) == 1 else best if is_clear else None
            if order is None:
                raise MeshError(
                    "DOLFIN has numbered edges in two ways, and the markers do not show which. "
                    "Give edge_order='cells' for its older versions, or 'vertices' for the newer."
                )
        return edges[order or "cells"], tags

    def _places(self, collection: Element) -> tuple[Ints, Ints]:
        table = attribute_table(collection, "value", ["cell_index", "local_entity"], np.int64)
        if ((table < 0) | (table >= self.cells.shape)).any():
            raise MeshError("A <value> is for a cell or an edge that is out of range.")
        return as_integers(table[:, 0]), as_integers(table[:, 1])


def as_tags(values: NDArray[Any]) -> Ints:
    """Return markers with 0 for none."""
    return plain_tags("markers", values, np.ones(len(values), dtype=np.int64))


def _misfit(edges: Ints, is_inner: Bools, tags: Ints) -> tuple[int, int]:
    """Return how many inner edges are marked, and how many loose ends the marked lines have."""
    values, counts = np.unique(tags[is_inner], return_counts=True)
    marked = tags != (values[counts.argmax()] if len(values) and (tags != 0).all() else 0)
    ends = np.column_stack([np.repeat(tags[marked], 2), edges[marked].ravel()])
    degrees = np.unique(ends, axis=0, return_counts=True)[1]
    return int((marked & is_inner).sum()), int((degrees != 2).sum())
