"""All that a scalar's matrix depends on, but for the flow."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.fem.data.samples import Samples
from vemstokes.transport.scalars.diffusion import Diffusion
from vemstokes.transport.scalars.space import HybridSpace

KINDS = ("outflow", "dirichlet", "influx", "transfer")
FREE, FIXED, INFLUX, TRANSFER = range(4)
BARE = -1


@dataclass(frozen=True, eq=False)
class Medium:
    """One reading of the materials and of the kinds of condition.

    Attributes:
        diffusion: The term of the diffusivity.
        decay: The rate of decay.
        kinds: For each edge, the place of its condition in `KINDS`, or else `BARE`.
        transfer: The transfer coefficient at the points of each edge that has one.
    """

    diffusion: Diffusion
    decay: Samples
    kinds: Ints
    transfer: Floats

    @property
    def space(self) -> HybridSpace:
        """The unknowns."""
        return self.diffusion.space

    @cached_property
    def is_fixed(self) -> Bools:
        """For each edge, whether its trace is no unknown."""
        return np.asarray((self.kinds == FIXED) | ~self.space.has_measure)

    @cached_property
    def is_open(self) -> Bools:
        """For each edge, whether it lies on the boundary and has no given value."""
        return np.asarray((self.space.mesh.edge_cells[:, 1] < 0) & ~self.is_fixed)

    @cached_property
    def open_sides(self) -> Ints:
        """The sides on those edges."""
        return np.flatnonzero(self.is_open[self.space.edges])

    @cached_property
    def is_fed(self) -> Bools:
        """For each open side, whether its condition says what entering fluid brings."""
        return np.asarray(self.kinds[self.space.edges[self.open_sides]] >= INFLUX)

    @cached_property
    def has_decay(self) -> bool:
        """Whether there is decay on any process."""
        return self.space.operators.partition.total(self.decay.values.max()) > 0

    @cached_property
    def exchange(self) -> tuple[Ints, Floats]:
        """The sides with a transfer coefficient, and that times the weights of their points."""
        sides = self.sides_of(TRANSFER)
        rows = np.searchsorted(np.flatnonzero(self.kinds == TRANSFER), self.space.edges[sides])
        return sides, self.transfer[rows] * self.space.weights[sides]

    def sides_of(self, kind: int) -> Ints:
        """Return one side for each face that has this kind of condition."""
        space = self.space
        is_first = ~space.is_right | (space.faces != space.edges)
        return np.flatnonzero(is_first & (self.kinds[space.edges] == kind))

    def losses(self) -> CellMatrices:
        """Return the matrices of decay and transfer."""
        space, matrices = self.space, self.space.zeros()
        if self.has_decay:
            products(space.values, space.values, self.decay.weights, add_to=matrices)
        (sides, weights), L = self.exchange, space.legendre
        traces = space.side_entries[sides]
        matrices.data[space.places(space.cells[sides], traces, traces)] += (
            L * weights[:, None]
        ) @ L.T
        return matrices

    def differs_from(self, other: "Medium") -> bool:
        """Return whether an earlier reading gives another matrix."""
        return (
            self.diffusion.diffusivity.differs_from(other.diffusion.diffusivity)
            or self.decay.differs_from(other.decay)
            or not np.array_equal(self.kinds, other.kinds)
            or not np.array_equal(self.transfer, other.transfer)
        )
