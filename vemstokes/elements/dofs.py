"""Number the degrees of freedom.

Scalar DOFs come in the order vertices, edges, cells, both in the mesh and within a cell. A vector
space interleaves its Cartesian components: scalar DOF i gives 2 i and 2 i + 1.
"""

from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, offsets_of
from vemstokes._jit import in_threads, inner, kernel
from vemstokes._sparse_rows import Indices
from vemstokes.elements.protocol import Element
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.polynomials.monomials import dimension


class DofMap(NamedTuple):
    """The global DOFs of each cell: `indices[offsets[c]:offsets[c + 1]]`, all below `size`."""

    offsets: Ints
    indices: Ints
    size: int

    def blocked(self, components: int) -> "DofMap":
        """Return the map of a space with this many components."""
        if components == 1:
            return self
        indices = interleave(self.indices, components)
        return DofMap(self.offsets * components, indices, self.size * components)

    def scatter(self, local: Floats) -> Floats:
        """Sum rows of values, one for each entry of `indices`, into an interleaved vector."""
        out = np.zeros((self.size, local.size // max(len(self.indices), 1) or 1))
        _scatter(self.indices, np.ascontiguousarray(local).reshape(-1, out.shape[1]), out)
        return out.ravel()


@inner
def gather(dofmap: DofMap, cell: int, dofs: Floats, out: Floats) -> int:
    """Copy a cell's `dofs` (size, copies) into the rows of `out`, and return their number."""
    first, count = dofmap.offsets[cell], dofmap.offsets[cell + 1] - dofmap.offsets[cell]
    for copy in range(len(out)):
        for i in range(count):
            out[copy, i] = dofs[np.uint64(dofmap.indices[np.uint64(first + i)]), copy]
    return int(count)


@kernel
def _scatter(indices: Ints, local: Floats, out: Floats) -> None:
    for copy in range(out.shape[1]):
        for entry in range(len(indices)):
            out[np.uint64(indices[entry]), copy] += local[entry, copy]


def interleave(scalar_dofs: Ints, components: int) -> Ints:
    """Return the flat DOFs of all components of `scalar_dofs`."""
    if components > 3:
        return (scalar_dofs.reshape(-1, 1) * components + np.arange(components)).ravel()
    dofs = np.empty((scalar_dofs.size, components), dtype=np.int64)
    for component, column in enumerate(dofs.T):  # NumPy is slow along a short last axis
        np.add(scalar_dofs.ravel() * components, component, out=column)
    return dofs.ravel()


def first_dofs(mesh: Mesh, element: Element) -> tuple[int, int, int]:
    """Return the first scalar DOF of the edges and of the cells, and the number of all."""
    edges = mesh.num_vertices * element.dofs_per_vertex
    cells = edges + mesh.num_edges * element.dofs_per_edge
    return edges, cells, cells + mesh.num_cells * dimension(element.moment_degree)


def edge_dofs(mesh: Mesh, element: Element, edges: Ints) -> Ints:
    """Return the scalar DOFs of each edge: its start vertex's, its end vertex's, and its own."""
    own = interleave(edges, element.dofs_per_edge).reshape(len(edges), element.dofs_per_edge)
    ends = mesh.edges[edges, : 2 * element.dofs_per_vertex]
    return np.hstack([ends, own + first_dofs(mesh, element)[0]])


def scalar_dofmap(mesh: Mesh, element: Element, cells: Ints) -> DofMap:
    """Return the scalar DOFs of `cells`."""
    first_edge, first_cell, size = first_dofs(mesh, element)
    if 4 * size >= 2**31:  # which leaves room for a tensor's components
        raise VemStokesError(
            f"A space with {size:,} DOFs to a component overflows the 32-bit indices of its "
            "unknowns. Use fewer cells or a lower order."
        )
    corners, corner_offsets = entries_of_rows(mesh.cell_offsets, cells)
    groups = [
        (corner_offsets, mesh.cell_vertices[corners], element.dofs_per_vertex, 0),
        (corner_offsets, mesh.cell_edges[corners], element.dofs_per_edge, first_edge),
        (np.arange(len(cells) + 1), cells, dimension(element.moment_degree), first_cell),
    ]
    offsets = np.sum([starts * each for starts, _, each, _ in groups], axis=0)
    indices, cursor = np.empty(offsets[-1], dtype=np.int64), offsets[:-1].copy()
    for starts, entities, each, first in groups:
        sizes = np.diff(starts) * each
        positions = np.repeat(cursor - starts[:-1] * each, sizes) + np.arange(starts[-1] * each)
        indices[positions] = first + interleave(entities, each)
        cursor += sizes
    return DofMap(offsets, indices, size)


def columns_of_cells(dofmap: DofMap, starts: Indices, columns: Indices, size: int) -> DofMap:
    """Return, sorted, the columns of a CSR pattern that have an entry in a DOF of each cell."""
    count = len(dofmap.offsets) - 1
    sizes, nothing = np.empty(count, dtype=np.int64), np.empty(0, dtype=np.int64)
    in_threads(_list_columns, count, dofmap, starts, columns, size, sizes, nothing)
    offsets = offsets_of(sizes)
    indices = np.empty(offsets[-1], dtype=np.int64)
    in_threads(_list_columns, count, dofmap, starts, columns, size, offsets, indices)
    return DofMap(offsets, indices, size)


@kernel
def _list_columns(
    start: int,
    stop: int,
    dofmap: DofMap,
    starts: Indices,
    columns: Indices,
    size: int,
    at: Ints,
    out: Ints,
) -> None:
    """Count the columns into `at` if `out` is empty; else list them in `out` from `at[cell]`."""
    seen_in = np.zeros(size, np.int32)
    for cell in range(start, stop):
        count = 0
        for local in range(dofmap.offsets[cell], dofmap.offsets[cell + 1]):
            row = dofmap.indices[local]
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                column = np.uint32(columns[entry])
                if seen_in[column] == cell + 1:
                    continue
                seen_in[column] = cell + 1
                if len(out):
                    position = at[cell] + count
                    while position > at[cell] and out[position - 1] > column:
                        out[position] = out[position - 1]
                        position -= 1
                    out[position] = column
                count += 1
        if not len(out):
            at[cell] = count
