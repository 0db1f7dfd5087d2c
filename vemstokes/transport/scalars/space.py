"""The unknowns of a scalar: a polynomial c in each cell, and a polynomial trace on each face.

A face is an edge, or one side of a thin wall. A side is a face as one cell sees it. Cells meet only
through their traces, so the solvers eliminate each cell's own DOFs in the first front.
"""

import numpy as np
import scipy.sparse

from vemstokes._arrays import Bools, Floats, Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, matrix_offsets, products
from vemstokes.elements.dofs import DofMap, interleave
from vemstokes.elements.operators import CellOperators
from vemstokes.fem.coupled.product import Block
from vemstokes.polynomials.basis import basis_monomials
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import differentiate, dimension


class HybridSpace:
    """Polynomials of one degree on cells and faces. The faces' DOFs come first, also in a cell.

    Per-side arrays cover this process's cells. Points and moments run along the edge's direction.

    Args:
        operators: Those of any element of that degree; only their cells and basis are used.
        walls: The interior edges that have a face on each side.

    Attributes:
        size: The DOFs of a cell.
        per_face: Those of a face.
        face_edges: The edge of each face.
        offsets: Where each cell's sides start.
        cells: The cell of each side, counted within this process.
        edges: Its edge.
        is_right: Whether its cell lies to the right of that.
        faces: Its face.
    """

    def __init__(self, operators: CellOperators, walls: Ints) -> None:
        mesh, degree = operators.mesh, operators.element.degree
        self.operators, self.mesh, self.degree, self.walls = operators, mesh, degree, walls
        self.size, self.per_face = dimension(degree), degree + 1
        self.face_edges = np.append(np.arange(mesh.num_edges), walls)
        corners, self.offsets = entries_of_rows(mesh.cell_offsets, operators.cells)
        self.cells, self.edges = row_of_entries(self.offsets), mesh.cell_edges[corners]
        self.is_right = mesh.cell_edge_signs[corners] < 0
        right_faces = np.arange(mesh.num_edges)
        right_faces[walls] = mesh.num_edges + np.arange(len(walls))
        self.faces = np.where(self.is_right, right_faces[self.edges], self.edges)
        self.points = EdgeValues.gauss(mesh, np.arange(mesh.num_edges), degree + 2)
        self.legendre = self.points.legendre(self.per_face)
        self._first_cell = len(self.face_edges) * self.per_face
        self.dim = self._first_cell + mesh.num_cells * self.size

    @cached_property
    def side_entries(self) -> Ints:
        """Where each side's DOFs lie in the DOF map: (sides, per_face)."""
        starts = np.arange(len(self.cells)) * self.per_face + self.cells * self.size
        return starts[:, None] + np.arange(self.per_face)

    @cached_property
    def cell_entries(self) -> Ints:
        """Where each cell's own DOFs lie in it: (cells, size)."""
        starts = self.offsets[1:] * self.per_face + np.arange(len(self.offsets) - 1) * self.size
        return starts[:, None] + np.arange(self.size)

    @cached_property
    def dofmap(self) -> DofMap:
        """The DOFs of each cell."""
        offsets = offsets_of(np.diff(self.offsets) * self.per_face + self.size)
        indices, own = np.empty(offsets[-1], np.int64), interleave(self.operators.cells, self.size)
        indices[self.side_entries.ravel()] = interleave(self.faces, self.per_face)
        indices[self.cell_entries.ravel()] = self._first_cell + own
        return DofMap(offsets, indices, self.dim)

    @cached_property
    def values(self) -> CellMap:
        """The map to the polynomial in the cell."""
        rows = np.zeros((len(self.dofmap.indices), 1, self.size))
        rows[self.cell_entries, 0, np.arange(self.size)] = 1.0
        return CellMap(self.dofmap, rows)

    @cached_property
    def basis(self) -> Field:
        """The orthonormal basis of every cell of the mesh, as the components of a field."""
        basis, whole = self.operators.basis, self.operators.partition.gather
        monomials = whole(basis_monomials(basis, self.size))
        return Field(self.mesh, "basis", whole(basis.geometry.frames), monomials)

    @cached_property
    def derivatives(self) -> Floats:
        """d q_a / d x_i in the basis: (cells, a, i, functions of a lower degree)."""
        monomials = self.basis.coefficients[self.operators.cells]
        slopes = differentiate(monomials, self.operators.geometry.frames)
        for row in reversed(range(slopes.shape[3])):  # the monomials form a lower triangle
            slopes[..., row] /= monomials[:, None, None, row, row]
            slopes[..., :row] -= slopes[..., row, None] * monomials[:, None, None, row, :row]
        return slopes

    @cached_property
    def on_sides(self) -> Floats:
        """The cell's basis at each side's points: (sides, size, points)."""
        values = np.empty((len(self.edges), self.size, len(self.points.positions)))
        for side, chosen in enumerate((~self.is_right, self.is_right)):
            points = EdgeValues(self.mesh, self.edges[chosen], self.points.positions)
            values[chosen] = points.trace(self.basis.rows, side).swapaxes(0, 1)
        return values

    @cached_property
    def weights(self) -> Floats:
        """The measure that each side's points stand for: (sides, points)."""
        return self.points.weights[self.edges]

    @cached_property
    def signs(self) -> Floats:
        """+1 for each side whose edge's normal points out of its cell, else -1."""
        return 1.0 - 2.0 * self.is_right

    @cached_property
    def has_measure(self) -> Bools:
        """For each edge, whether it does not lie on the axis of a revolved mesh."""
        return np.asarray(self.mesh.edge_measures > 0)

    def split(self, dofs: Floats) -> tuple[Floats, Floats]:
        """Return views of the traces (faces, per_face), and of all cells' polynomials."""
        traces, polynomials = dofs[: self._first_cell], dofs[self._first_cell :]
        return traces.reshape(-1, self.per_face), polynomials.reshape(-1, self.size)

    def at_points(self, dofs: Floats) -> tuple[Floats, Floats]:
        """Return c and its trace at each side's points."""
        traces, polynomials = self.split(dofs)
        own = polynomials[self.operators.cells[self.cells]]
        return np.einsum("sa,sap->sp", own, self.on_sides), traces[self.faces] @ self.legendre

    def field(self, name: str, polynomials: Floats) -> Field:
        """Return the field of `polynomials` (all cells, components, size) in the basis."""
        return self.basis.like(name, polynomials @ self.basis.coefficients)

    def load(self, sides: Ints, amounts: Floats) -> Floats:
        """Return the load of `amounts` (sides, points) that enter at some sides."""
        load = np.zeros(self.dim)
        np.add.at(self.split(load)[0], self.faces[sides], amounts @ self.legendre.T)
        return load

    def one(self) -> Floats:
        """Return the DOFs of the function 1."""
        dofs = np.zeros(self.dim)
        for part in self.split(dofs):
            part[:, 0] = 1.0
        return dofs

    def mass(self) -> CellMatrices:
        """Return the matrices of (c, v)."""
        return products(self.values, self.values, self.operators.geometry.areas)

    def zeros(self) -> CellMatrices:
        """Return matrices to add to."""
        return CellMatrices.zeros(self.dofmap, self.dofmap)

    def places(self, cells: Ints, rows: Ints, columns: Ints, trial: DofMap | None = None) -> Ints:
        """Return where blocks lie in the data of cell matrices: (blocks, rows, columns).

        `rows` and `columns` are entries of the DOF maps, of this space and of the `trial` one.
        """
        test, trial = self.dofmap, trial or self.dofmap
        rows, columns = rows - test.offsets[cells, None], columns - trial.offsets[cells, None]
        starts = (
            matrix_offsets(test, trial)[cells, None] + rows * np.diff(trial.offsets)[cells, None]
        )
        return np.asarray(starts[:, :, None] + columns[:, None])

    def block(self, is_fixed: Bools) -> Block:
        """Return the unknown whose traces are given on the edges that are `is_fixed`."""
        is_free = np.ones(self.dim, dtype=bool)
        is_free[: self._first_cell] = np.repeat(~is_fixed[self.face_edges], self.per_face)
        count = np.count_nonzero(is_free)
        parts = (np.ones(count), np.arange(count), offsets_of(is_free))
        return Block(self.dofmap, scipy.sparse.csr_array(parts, shape=(self.dim, count)))
