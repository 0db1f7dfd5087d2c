"""What a solve needs of its unknowns, and how to weigh several that have different units."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import beside
from vemstokes._partition import Partition
from vemstokes._sparse_rows import SparseRows
from vemstokes._timing import phase
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.dofs import DofMap
from vemstokes.mesh import Mesh
from vemstokes.solvers.averages import Averages
from vemstokes.solvers.ordering import dissect
from vemstokes.solvers.reduction import Reduction

_LEAF_DOFS = 72  # smaller fronts cost more to pass on than their zeros do to eliminate
_CANCELLED = 1e-2  # the share of a drive that counts even if it cancels
_LEAST_SIZE = 1e-100  # of an unknown that is zero: any change of it is large, but not infinite


class Unknowns(Protocol):
    """A subspace, or a product of them."""

    @property
    def partition(self) -> Partition:
        """The cells of this process."""

    @property
    def reduction(self) -> Reduction:
        """The basis, ordered for elimination."""

    @property
    def slices(self) -> Sequence[slice]:
        """Where each unknown's DOFs lie in a vector."""

    def gather(self, dofs: Floats) -> Floats:
        """Return `dofs` with every cell's own DOFs; a process has only those of its cells."""


def ordered(
    mesh: Mesh,
    partition: Partition,
    dofmap: DofMap,
    basis: Callable[[], SparseRows],
    averages: Averages | None = None,
) -> Reduction:
    """Return a basis in the order of elimination. It is computed beside the mesh's dissection."""
    dissection = None
    with phase("ordering"):
        if partition.is_whole:  # both jobs are mostly serial
            leaf = max(round(_LEAF_DOFS * mesh.num_cells / len(dofmap.indices)), 1)
            task = partial(dissect, mesh, leaf)
            dissection = beside(task, basis) if mesh.num_cells > 1000 else task()
        return Reduction(dofmap, basis(), partition, dissection, averages)


def norms_of(unknowns: Unknowns, values: Floats, weights: Floats) -> Floats:
    """Return the weighted norm of each unknown's part of `values`."""
    return np.array([unknowns.partition.norm(values[at], weights[at]) for at in unknowns.slices])


def balance(unknowns: Unknowns, sizes: Floats) -> Floats | float:
    """Return the factor on each DOF that brings unknowns of these `sizes` to 1.

    A norm of the product then favours none of them. One unknown needs no factor.
    """
    if len(sizes) == 1:
        return 1.0
    counts = [at.stop - at.start for at in unknowns.slices]
    return np.repeat(1 / np.maximum(sizes, _LEAST_SIZE), counts)


def drive(unknowns: Unknowns, matrices: CellMatrices, dofs: Floats, load: Floats) -> Floats:
    """Return, up to signs, what drives each unknown: its `load`, and the other unknowns."""
    if len(unknowns.slices) == 1:
        return load
    total = np.abs(load)
    for at in unknowns.slices:
        others = dofs.copy()
        others[at] = 0.0
        total[at] += (np.abs(matrices @ others) + _CANCELLED * uncancelled(matrices, others))[at]
    return total


def uncancelled(matrices: CellMatrices, dofs: Floats) -> Floats:
    """Return about what A u would be if its terms did not cancel: the scale of its round-off.

    An unknown that is driven by nothing else, as by the gradient of a constant, is measured by it.
    """
    return np.abs(matrices @ (dofs * _signs(len(dofs))))


@lru_cache(1)
def _signs(count: int) -> Floats:
    return np.random.default_rng(0).choice([-1.0, 1.0], count)
