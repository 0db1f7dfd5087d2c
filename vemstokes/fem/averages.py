"""Averages of a velocity against rigid motions: its mean, and its net rotation."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._sparse_rows import SparseRows
from vemstokes.elements.schemes import ROBUST
from vemstokes.errors import VemStokesError
from vemstokes.fem.space import FunctionSpace, dofs_on_edges
from vemstokes.mesh import Mesh
from vemstokes.mesh.wording import place
from vemstokes.polynomials.integrals import project
from vemstokes.solvers.averages import Averages, multipliers

_BLOCKED = 1e-8  # of the flow that an open period would let through


@dataclass(frozen=True)
class Motion:
    """A unit `shift`, or a unit turn about a `centre`, of one `component` or of the whole mesh."""

    shift: tuple[float, float]
    centre: tuple[float, float] | None = None
    component: int | None = None

    def polynomials(self, space: FunctionSpace) -> Floats:
        """Return it in the cell basis: (cells, 2, 3)."""
        operators = space.operators

        def values(x: Floats, cells: Ints) -> Floats:
            is_own = space.mesh.cell_components[operators.cells[cells]] == self.component
            arms = 0 * x if self.centre is None else x - np.array(self.centre)[:, None]
            velocity = np.array([self.shift[0] - arms[1], self.shift[1] + arms[0]])
            return np.asarray(velocity * (is_own | (self.component is None)))

        return project(operators.basis, values, 2, 1, 2)

    def __str__(self) -> str:
        if self.centre is not None:
            return f"a rotation about ({self.centre[0]:.4g}, {self.centre[1]:.4g})"
        x, y = np.round(self.shift, 3) + 0.0
        return f"a translation along ({x:g}, {y:g})"


def period_directions(mesh: Mesh) -> Floats:
    """Return orthonormal rows that span the periods."""
    periods = mesh.seams.periods
    if not len(periods):
        raise VemStokesError(
            "A mean velocity needs a periodic mesh, from mesh.with_periodic. To drive a given "
            "flow rate through an inlet, use vs.inflowbc."
        )
    return (
        np.eye(2)
        if np.linalg.matrix_rank(periods, 1e-6 * np.abs(periods).max()) == 2
        else periods[:1] / np.hypot(*periods[0])
    )


def unit_cell_measure(mesh: Mesh) -> float:
    """Return the area or volume of a period, solid included; between walls, of its bounding box."""
    periods, (along, *others) = mesh.seams.periods, period_directions(mesh)
    if others:
        return float(np.abs(periods[1:] @ (periods[0, ::-1] * (1, -1))).max())
    length, *rest = np.abs(periods @ along)
    if not np.allclose(rest, length, rtol=1e-6, atol=0):
        raise VemStokesError(
            f"The periods {' and '.join(map(place, periods))} are parallel and unequal, so there "
            "is no unit cell to take a mean over. Drive the flow by f, and use flow.flux."
        )
    if (radial := mesh.radial_axis) is not None:
        return float(length * np.pi * np.diff(mesh.bounds[:, radial] ** 2)[0])
    if 0 in along:  # the bounds follow curves more closely than the outlines do
        return float(length * np.ptp(mesh.bounds, axis=0) @ np.abs(along[::-1]))
    return float(
        length * np.ptp(mesh.outlines(np.arange(mesh.num_cells))[0] @ (along[1], -along[0]))
    )


class HeldMotions:
    """Holds the integrals of a velocity against some `motions`, by a force along each.

    Only the components that `is_loose` flags can move rigidly, so only they get anchors.

    Attributes:
        shapes: The motions as polynomials, (motions, cells, 2, 3).
        loads: (motions, DOFs), the work of each as a force.
        averages: Those combinations of them that the `basis` can change.
    """

    def __init__(
        self, space: FunctionSpace, motions: tuple[Motion, ...], basis: SparseRows, is_loose: Bools
    ) -> None:
        self._basis, self._sum, mesh = basis, space.operators.partition.sum, space.mesh
        self.shapes = np.array([motion.polynomials(space) for motion in motions])
        self.loads = np.array([ROBUST.load(space.operators, shape) for shape in self.shapes])
        reduced = np.array([self._sum(basis.transposed(row)) for row in self.loads])

        # Where solid blocks a period, a uniform force is a gradient, and holds nothing.
        is_mean, self._mix = np.array([m.component is None for m in motions]), np.eye(len(motions))
        if is_mean.any():
            mixes, sizes, _ = np.linalg.svd(reduced[is_mean], full_matrices=False)
            is_open = np.ones(len(motions), dtype=bool)
            is_open[is_mean] = sizes > _BLOCKED * np.abs(mesh.seams.periods).max()
            self._mix[np.ix_(is_mean, is_mean)] = np.eye(len(sizes)) if is_open.all() else mixes.T
            self._mix = self._mix[is_open]
        self._reduced = self._mix @ reduced
        cells = np.unique(mesh.cell_components, return_index=True)[1][is_loose]
        sides = np.unique(mesh.cell_edges[mesh.cell_offsets[cells, None] + np.arange(3)])
        anchors = dofs_on_edges(space, sides)[:, 0].ravel()
        self.averages = Averages(self._mix @ self.loads, anchors)

    def lift(self, dofs: Floats, integrals: Floats) -> Floats:
        """Return `dofs` plus a function of the basis that gives them these `integrals`."""
        missing, reduced = integrals - self._sum(self.loads @ dofs), self._reduced
        blocked = missing - self._mix.T @ self._mix @ missing
        gross = np.abs(integrals) + self._sum(np.abs(self.loads) @ np.abs(dofs))
        if np.abs(blocked).max() > _BLOCKED * gross.max():
            raise VemStokesError(
                "No flow has this mean velocity: solid blocks the period in a direction that it "
                "needs. vs.permeability(mesh) shows which way the fluid can go."
            )
        weights = np.linalg.solve(reduced @ reduced.T, self._mix @ missing)
        return np.asarray(dofs + self._basis @ (weights @ reduced))

    def forces(self, remainder: Floats) -> Floats:
        """Return the strength of the force along each motion that balances the `remainder`."""
        return -multipliers(self._sum(self._basis.transposed(remainder)), self._reduced) @ self._mix
