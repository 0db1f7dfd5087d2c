"""Convection of a scalar, upwinded where it outweighs diffusion.

In a cell, the integral of c u . grad v is half that of u . n c v round the cell, plus a skew part.
If c or v is constant, the skew part is an integral round the cell too. So the projected velocity,
which is not quite divergence-free, enters only between functions of mean zero, and all else comes
from the exact fluxes through the edges. The term then conserves the scalar, keeps a constant and
creates no variance, on any shape of cell and with any quadrature.
"""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.polynomials.edges import Integrand
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.currents import TIGHT
from vemstokes.transport.scalars.medium import INFLUX, Medium
from vemstokes.transport.scalars.sides import add_sides
from vemstokes.transport.scalars.space import HybridSpace


def moments_of(space: HybridSpace, velocity: Integrand, components: int, degree: int) -> Floats:
    """Return the integrals of `velocity` q_g q_b: (cells, components, lower degree, size)."""
    operators, sizes = space.operators, (space.derivatives.shape[3], space.size)
    means = weighted_mass(
        operators.basis,
        lambda x, own: velocity(x, operators.cells[own]),
        components,
        sizes,
        degree + 2 * space.degree - 1,
    )
    return means * operators.geometry.areas[:, None, None, None]


def skew_part(space: HybridSpace, moments: Floats) -> Floats:
    """Return the integrals of u . (q_a grad q_b - q_b grad q_a) / 2, from u's `moments_of`."""
    count, size = len(moments), space.size
    products = space.derivatives.reshape(count, size, -1) @ moments.reshape(count, -1, size)
    skew = (products.swapaxes(1, 2) - products) / 2
    skew[:, 0] = skew[:, :, 0] = 0.0
    return np.asarray(skew)


@dataclass(frozen=True, eq=False)
class Advection:
    """What a flow adds to the equation of a scalar.

    Attributes:
        medium: The rest of the equation.
        fluxes: Legendre moments (edges, moments) of the flux through each edge, along its normal.
        skew: The `skew_part` in each cell.
    """

    medium: Medium
    fluxes: Floats
    skew: Floats

    @cached_property
    def flows(self) -> Floats:
        """b, the fluid that leaves the cell at each side's points."""
        space = self.medium.space
        shares = self.fluxes[space.edges] @ space.points.rule(self.fluxes.shape[1])
        return np.asarray(shares * space.signs[:, None])

    @cached_property
    def upwinding(self) -> Floats:
        """What b adds to the penalty: it tends to max(b, 0), and is smooth for Newton's sake."""
        half, penalties = self.flows / 2, self.medium.diffusion.penalties
        return np.asarray(half + np.sqrt(half * half + penalties * penalties) - penalties)

    @cached_property
    def crosses(self) -> Bools:
        """For each edge, whether more fluid than round-off crosses it."""
        sizes = np.abs(self.fluxes) @ np.ones(self.fluxes.shape[1])
        return np.asarray(sizes > TIGHT * sizes.max())

    @cached_property
    def inlets(self) -> Ints:
        """The open edges through which fluid enters."""
        return np.flatnonzero(self.medium.is_open & self.crosses & (self.fluxes[:, 0] < 0))

    @cached_property
    def bounds(self) -> Bounds:
        """What the flow adds to the range of the data: beside an influx, the fluid enters clean."""
        return Bounds.of(np.zeros(np.count_nonzero(self.medium.kinds[self.inlets] == INFLUX)))

    def add_to(self, out: CellMatrices) -> CellMatrices:
        """Add the term's matrices to `out`, and return that."""
        space, sides = self.medium.space, self.medium.open_sides
        add_sides(space, self.flows, self.upwinding, out)
        own = space.cell_entries
        out.data[space.places(np.arange(len(own)), own, own)] += self.skew

        of_trace, of_mean = self._through_boundary()
        cells, traces, L = space.cells[sides], space.side_entries[sides], space.legendre
        out.data[space.places(cells, traces, traces)] += (L * of_trace[:, None]) @ L.T
        out.data[space.places(cells, traces, own[cells, :1])] += (of_mean @ L.T)[:, :, None]

        sides, rates = self._mixing
        cells = space.cells[sides]
        means = np.column_stack([own[cells, 0], space.side_entries[sides, 0]])
        blocks = rates[:, None, None] * np.array([[1, -1], [-1, 1]])
        np.add.at(out.data, space.places(cells, means, means), blocks)
        return out

    def load(self, ambient: Floats) -> Floats:
        """Return the load of the fluid that enters with the values `ambient` at the open sides."""
        sides = self.medium.open_sides
        return self.medium.space.load(sides, -np.minimum(self.flows[sides], 0.0) * ambient)

    def outflows(self, dofs: Floats, inside: Floats, traces: Floats) -> Floats:
        """Return what is carried out through each side, given c and its trace at the points too."""
        space, (sides, rates) = self.medium.space, self._mixing
        outflows = np.sum(self.flows * traces + self.upwinding * (inside - traces), axis=1)
        faces, polynomials = space.split(dofs)
        means = polynomials[space.operators.cells[space.cells[sides]], 0]
        outflows[sides] += rates * (means - faces[space.faces[sides], 0])
        return np.asarray(outflows)

    def slopes(self, dofs: Floats, ambient: Floats) -> tuple[Floats, Floats]:
        """Return how the residuals of v and of v^ change with b, each as (sides, n, points)."""
        medium, space = self.medium, self.medium.space
        (inside, traces), b = space.at_points(dofs), self.flows
        means = space.split(dofs)[1][space.operators.cells[space.cells], :1]
        spread = np.hypot(b, 2 * medium.diffusion.penalties)
        upwind = (1 + np.divide(b, spread, out=np.zeros_like(b), where=spread > 0)) / 2
        carried = traces + upwind * (inside - traces)
        in_cells = space.on_sides * (carried - (inside + means) / 2)[:, None]
        in_cells[:, 0] = carried

        sides, of_mean = medium.open_sides, self._through_boundary()[1]
        entering = np.where(of_mean < 0, means[sides], traces[sides])
        entering = np.where(medium.is_fed[:, None], ambient, entering)
        carried[sides] -= np.where(b[sides] > 0, traces[sides], entering)
        return in_cells, -space.legendre * carried[:, None]

    def _through_boundary(self) -> tuple[Floats, Floats]:
        """Return the factors on c^ and on the cell's mean, in what an open side lets out.

        Fluid that comes back in with no given value brings that of its cell. The trace would be an
        extrapolation against the flow, which is unstable unless diffusion is strong.
        """
        medium, sides = self.medium, self.medium.open_sides
        b, is_fed = self.flows[sides], medium.is_fed[:, None]
        of_mean = np.minimum(b + medium.diffusion.penalties[sides], 0.0) * ~is_fed
        return np.where(is_fed, np.maximum(b, 0.0), b - of_mean), of_mean

    @cached_property
    def _mixing(self) -> tuple[Ints, Floats]:
        """The sides that touch such backflow, and the rate at which they even out the means.

        Without that, nothing would set the value that comes back in. With it, that lies between
        the values that leave on either side.
        """
        space, mesh = self.medium.space, self.medium.space.mesh
        ends = mesh.edges[space.edges[self.medium.open_sides]].ravel()
        back = -np.repeat(self._through_boundary()[1].sum(axis=1), 2)
        at_vertices = np.bincount(ends, back, mesh.num_vertices).astype(np.float64)
        at_vertices = space.operators.partition.sum(at_vertices)
        if not at_vertices.any():
            return ends[:0], back[:0]
        rates = (at_vertices[mesh.edges].sum(axis=1) * (mesh.edge_cells[:, 1] >= 0))[space.edges]
        return np.flatnonzero(rates), rates[rates > 0]
