"""Read the data that a user gives for a scalar."""

from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.errors import VemStokesError
from vemstokes.fem.conditions import Conditions, as_conditions
from vemstokes.fem.constraints import Constraints, place
from vemstokes.fem.data.callables import Latest, depends_on_time, snapshot
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.data.samples import Samples
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.integrals import project
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.diffusion import Diffusion
from vemstokes.transport.scalars.medium import BARE, FIXED, INFLUX, KINDS, TRANSFER, Medium
from vemstokes.transport.scalars.space import HybridSpace

_PANELS = 16  # on an edge, for boundary values that jump within it
_NAMES = {
    "dirichlet": "The boundary value",
    "influx": "The influx",
    "transfer": "The ambient value",
}


@dataclass(frozen=True, eq=False)
class Supply:
    """The source and the boundary values at one time.

    Attributes:
        medium: What they were read for.
        source: Its projection on this process's cells: (cells, n).
        values: Legendre coefficients (edges, per_face) of each condition's value.
        bounds: The range that they allow.
        datum: The value that the unknowns count from.
    """

    medium: Medium
    source: Floats
    values: Floats
    bounds: Bounds
    datum: float = 0.0

    @cached_property
    def load(self) -> Floats:
        """What the source, the influx and the transfer put in."""
        medium, space = self.medium, self.medium.space
        (sides, transfer), fed = medium.exchange, medium.sides_of(INFLUX)
        load = space.load(sides, transfer * (self._at(sides) - self.datum))
        load += space.load(fed, space.weights[fed] * self._at(fed))
        for each in (self.source, -self.datum * medium.decay.polynomials[:, 0, : space.size]):
            amounts = each * space.operators.geometry.areas[:, None]
            space.split(load)[1][space.operators.cells, : amounts.shape[1]] += amounts
        return load

    @cached_property
    def lifting(self) -> Floats:
        """A function with the given values."""
        space, dofs = self.medium.space, np.zeros(self.medium.space.dim)
        is_given, values = self.medium.kinds == FIXED, self.values.copy()
        values[:, 0] -= self.datum
        space.split(dofs)[0][:] = (values * is_given[:, None])[space.face_edges]
        return dofs

    @cached_property
    def ambient(self) -> Floats:
        """What entering fluid brings, at the points of the open sides."""
        medium, sides = self.medium, self.medium.open_sides
        is_given = medium.kinds[medium.space.edges[sides], None] == TRANSFER
        return np.asarray(is_given * self._at(sides) - self.datum * medium.is_fed[:, None])

    def _at(self, sides: Ints) -> Floats:
        space = self.medium.space
        return np.asarray(self.values[space.edges[sides]] @ space.legendre)


class ScalarData:
    """The user's data. A reading keeps all that it can of the last one."""

    def __init__(
        self, space: HybridSpace, diffusivity: Data, bcs: Conditions, source: Data, decay: Data
    ) -> None:
        mesh, self.space, self._bcs = space.mesh, space, bcs
        self._diffusivity = Coefficient(mesh, diffusivity, 1, "The diffusivity", allowed="positive")
        self._decay = Coefficient(
            mesh, decay, 1, "The decay", allowed="zero or positive", elsewhere=0.0
        )
        self._source = Coefficient(mesh, source, 1, "The source", elsewhere=0.0)
        self._places, self._media = Latest[Constraints](), Latest[Medium]()
        self._supplies = Latest[Supply]()
        self._medium: Medium | None = None

    @property
    def depends_on_time(self) -> bool:
        """Whether any of it is a callable of t."""
        on_edges = [(bc.value, bc.coefficient) for bc in as_conditions(self._bcs, KINDS)]
        in_cells = [each.data for each in (self._diffusivity, self._decay, self._source)]
        return depends_on_time([in_cells, on_edges])

    def medium(self, time: float | None) -> Medium:
        """Return the medium, which is the same object for as long as it has not changed."""
        placed = self._placed()
        transfer = [part.condition.coefficient for part in placed.parts]
        key = (placed, snapshot([self._diffusivity.data, self._decay.data, transfer]))
        return self._media(key, lambda: self._read_medium(placed, time))

    def supply(self, time: float | None, datum: float | None = None) -> Supply:
        """Return the source and the boundary values; by default from the datum that suits them."""
        medium, placed = self.medium(time), self._placed()
        values = snapshot([self._source.data, [part.condition.value for part in placed.parts]])

        def read() -> Supply:
            supply = self._read(medium, placed, time)
            return replace(supply, datum=supply.bounds.datum if datum is None else datum)

        return self._supplies((medium, placed, values, datum), read)

    def _placed(self) -> Constraints:
        bcs = as_conditions(self._bcs, KINDS)
        key = (bcs, snapshot([bc.where for bc in bcs]))
        return self._places(key, lambda: place(self.space.mesh, bcs, complete=False))

    def _read_medium(self, placed: Constraints, time: float | None) -> Medium:
        space, mesh = self.space, self.space.mesh
        kinds, transfer = np.full(mesh.num_edges, BARE), np.zeros(space.points.weights.shape)
        for part in placed.parts:
            condition = part.condition
            kinds[part.edges] = KINDS.index(condition.kind)
            if condition.kind == "outflow" and snapshot(condition.value) != 0:
                raise VemStokesError("The outflow condition of a scalar takes no pressure.")
            if condition.kind == "transfer":
                name, points = "The transfer coefficient", space.points.positions
                given = Coefficient(mesh, condition.coefficient, 1, name, time, "zero or positive")
                transfer[part.edges] = given.on_edges(EdgeValues(mesh, part.edges, points))[0]
        diffusivity, decay = (
            Samples.of(each.read(time), space.operators, space.degree)
            for each in (self._diffusivity, self._decay)
        )
        present = Medium(Diffusion(space, diffusivity), decay, kinds, transfer[kinds == TRANSFER])
        if self._medium is None or present.differs_from(self._medium):
            self._medium = present
        return self._medium

    def _read(self, medium: Medium, placed: Constraints, time: float | None) -> Supply:
        space, mesh = self.space, self.space.mesh
        source, bounds = projected(space, self._source.read(time))
        bounds = bounds.as_source | (
            Bounds(0.0, 0.0, decays=True) if medium.has_decay else Bounds()
        )
        values = np.zeros((mesh.num_edges, space.per_face))
        for part in placed.of_kind(*_NAMES):
            kind, edges = part.condition.kind, part.edges
            points = EdgeValues.gauss(mesh, edges, space.degree + 2, _PANELS)
            given = Coefficient(mesh, part.condition.value, 1, _NAMES[kind], time).on_edges(points)
            if kind == "influx":
                values[edges] = points.force_moments(given, space.per_face)[:, :, 0]
            else:  # the fluid's flux, which a value is weighted with, is a plain polynomial
                values[edges] = given[0] @ points.rule(space.per_face).T
            bounds |= Bounds.of(given).as_source if kind == "influx" else Bounds.of(given)
        return Supply(medium, source, values, bounds)


def projected(space: HybridSpace, data: Coefficient) -> tuple[Floats, Bounds]:
    """Return the projection (cells, n) of `data` on this process's cells, and its whole range."""
    operators, count = space.operators, len(space.operators.cells)
    ends = np.full((2, count), np.inf)  # the least of the data in each cell, and of its negative
    if data.varies_in_cells:
        integrand = data.integrand(operators)

        def noted(x: Floats, cells: Ints) -> Floats:
            values, starts = integrand(x, cells), np.flatnonzero(np.diff(cells, prepend=-1))
            ends[:, cells[starts]] = np.minimum.reduceat(values * [[1], [-1]], starts, axis=1)
            return values

        polynomials = project(operators.basis, noted, 1, space.degree, 2 * space.degree + 6)[:, 0]
    else:
        polynomials = data.on_cells(operators.cells).T
        ends[:] = polynomials.T * [[1], [-1]]
    low, high = operators.partition.gather(ends.T).min(axis=0) * (1, -1)
    return polynomials, Bounds(float(low), float(high))
