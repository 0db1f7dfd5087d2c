"""Which cells this process works on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints


def _own_values(values: Floats) -> Floats:
    return values


@dataclass(frozen=True)
class Partition:
    """This process's share of the cells; in a serial run, all of them.

    Attributes:
        cells: The cells of this process, sorted.
        num_cells: The number of cells in the whole mesh.
        sum: Returns the sum over all processes of an array that each one gives.
    """

    cells: Ints
    num_cells: int
    sum: Callable[[Floats], Floats] = _own_values

    @property
    def is_whole(self) -> bool:
        """Whether this process has all cells."""
        return len(self.cells) == self.num_cells

    @property
    def processes(self) -> int:
        """About the number of processes, if their shares are equal."""
        return round(self.num_cells / len(self.cells))

    def total(self, value: float) -> float:
        """Return the sum over all processes of a number that each one gives."""
        return float(self.sum(np.array([float(value)]))[0])

    def gather(self, values: Floats) -> Floats:
        """Return one row for every cell of the mesh, from each process's rows for its own."""
        if self.is_whole:
            return values
        whole = np.zeros((self.num_cells, *values.shape[1:]))
        whole[self.cells] = values
        return self.sum(whole)

    def norm(self, values: Floats, weights: Floats) -> float:
        """Return the weighted 2-norm over all processes, each with its share of the `weights`."""
        with np.errstate(all="ignore"):  # callers check for an overflow
            return float(np.sqrt(self.total(np.einsum("i,i,i->", values, values, weights))))
