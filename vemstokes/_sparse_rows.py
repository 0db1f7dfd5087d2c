"""The little of a sparse matrix that a solve needs. SciPy's takes longer to import than to use."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints, Sparse, offsets_of
from vemstokes._frozen import read_only
from vemstokes._jit import in_threads, kernel, share_for

Indices = NDArray[np.int32 | np.int64]
CsrParts = tuple[Indices, Indices, Floats]


@dataclass(frozen=True, eq=False)
class SparseRows:
    """A matrix in CSR form, with `width` columns. The entries of a row may come in any order."""

    starts: Indices
    columns: Indices
    values: Floats
    width: int

    @classmethod
    def of(cls, matrix: Sparse) -> "SparseRows":
        """Return a matrix in any form that SciPy takes."""
        from scipy.sparse import csr_array

        matrix = csr_array(matrix, dtype=np.float64)
        index = index_type(max(matrix.nnz, *matrix.shape))
        pattern = np.asarray(matrix.indptr, index), np.asarray(matrix.indices, index)
        return cls(*pattern, matrix.data, matrix.shape[1])

    @classmethod
    def of_entries(
        cls, rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]
    ) -> "SparseRows":
        """Return the matrix with these entries, no two of them in one place."""
        index, order = index_type(max(len(values), *shape)), np.argsort(rows, kind="stable")
        starts = offsets_of(np.bincount(rows, minlength=shape[0])).astype(index)
        return cls(starts, columns.astype(index).take(order), values.take(order), shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return len(self.starts) - 1, self.width

    @property
    def parts(self) -> CsrParts:
        """The matrix as the kernels take it."""
        return self.starts, self.columns, self.values

    def __abs__(self) -> "SparseRows":
        return replace(self, values=np.abs(self.values))

    def __matmul__(self, vector: Floats) -> Floats:
        out = np.empty(self.shape[0])
        given = (self.parts, _checked(vector, self.width), out)
        in_threads(_multiply, len(out), *given, share=share_for(len(out), self.values))
        return out

    def transposed(self, vector: Floats) -> Floats:
        """Return the transpose times a vector."""
        out = np.zeros(self.width)
        _multiply_transposed(self.parts, _checked(vector, self.shape[0]), out)
        return out

    def to_sparse(self) -> Sparse:
        """Return a copy as SciPy's CSR array, with sorted rows."""
        from scipy.sparse import csr_array

        matrix = csr_array(self.parts[::-1], shape=self.shape, copy=True)
        matrix.sum_duplicates()
        return matrix


def index_type(entries: int) -> np.dtype[np.int32 | np.int64]:
    """Return the type for the indices of a sparse matrix; small ones are quicker to read."""
    return np.dtype(np.int32) if entries < 2**31 else np.dtype(np.int64)


def _checked(vector: Floats, size: int) -> Floats:
    if vector.shape != (size,):
        raise ValueError("The matrix and the vector do not fit together.")
    return read_only(np.ascontiguousarray(vector, np.float64))


@kernel
def _multiply(start: int, stop: int, matrix: CsrParts, vector: Floats, out: Floats) -> None:
    starts, columns, values = matrix
    for row in range(np.uint64(start), np.uint64(stop)):
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + np.uint64(1)])):
            total += values[entry] * vector[np.uint64(columns[entry])]
        out[row] = total


@kernel
def _multiply_transposed(matrix: CsrParts, vector: Floats, out: Floats) -> None:
    starts, columns, values = matrix
    for row in range(len(vector)):
        factor = vector[row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            out[np.uint64(columns[entry])] += values[entry] * factor
