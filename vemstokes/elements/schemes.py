"""The two ways to discretise: each is a stabilisation, and a way to test a force."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import in_threads
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.operators import LOAD_EXTRA_DEGREES, CellOperators
from vemstokes.elements.projections import Projections
from vemstokes.elements.robust_load import fill_robust_loads
from vemstokes.elements.stabilisation import classical_weights, robust_weights
from vemstokes.errors import VemStokesError, suggest
from vemstokes.polynomials.noise import without_noise


class Scheme(ABC):
    """What the method leaves to choose. It holds nothing, and serves any `CellOperators`."""

    name: str

    @abstractmethod
    def projections(self, operators: CellOperators) -> Projections:
        """Return the projections, with this scheme's stabilisation."""

    @abstractmethod
    def gradient(self, operators: CellOperators) -> CellMap:
        """Return the gradient in the consistent part of a_h."""

    @abstractmethod
    def load_degree(self, order: int) -> int:
        """Return the degree onto which a force is projected."""

    @abstractmethod
    def load(self, operators: CellOperators, force: Floats) -> Floats:
        """Return the load vector of a polynomial `force` (cells, 2, n) in the cell basis."""

    @abstractmethod
    def values(self, operators: CellOperators) -> CellMap:
        """Return the map R of the vector space for which the `load` of f is (f, R v)."""

    def stabilisation(
        self, operators: CellOperators, factors: float | Floats = 1.0, copies: int = 1
    ) -> CellMatrices:
        """Return S((I - Pi^grad) u, (I - Pi^grad) v), times a factor on each cell."""
        data, dofmap = self.projections(operators).stabilisation, operators.gradient.dofmap
        return CellMatrices(dofmap, dofmap, data, max(copies // operators.covers, 1)).scaled(
            factors
        )

    def stiffness(
        self, operators: CellOperators, factors: float | Floats = 1.0, copies: int = 1
    ) -> CellMatrices:
        """Return a_h of Section 3.3, the stabilised Laplacian, times a factor on each cell."""
        matrices, gradient = (
            self.stabilisation(operators, factors, copies),
            self.gradient(operators),
        )
        for rates in filter(None, (gradient, operators.hoop)):
            products(rates, rates, factors * operators.geometry.areas, add_to=matrices)
        return matrices


class Classical(Scheme):
    """The paper's scheme, Section 3.3."""

    name = "classical"

    def projections(self, operators: CellOperators) -> Projections:
        return operators.projections(classical_weights)

    def gradient(self, operators: CellOperators) -> CellMap:
        return operators.cell_map(self.projections(operators).elliptic_gradient, 2)

    def load_degree(self, order: int) -> int:
        return max(order - 2, 0)

    def load(self, operators: CellOperators, force: Floats) -> Floats:
        values = self._scalar_values(operators)
        shared = min(values.rows.shape[2], force.shape[2])
        truncated = replace(values, rows=values.rows[:, :, :shared].copy())
        return truncated.transposed(_integrals(operators, force[:, :, :shared]))

    def values(self, operators: CellOperators) -> CellMap:
        return self._scalar_values(operators).blocked(2)

    def _scalar_values(self, operators: CellOperators) -> CellMap:
        if operators.element.degree > 1:
            return operators.cell_moments
        return operators.cell_map(operators.projections().boundary_mean)


class Robust(Scheme):
    """The pressure-robust scheme: a gradient force does no work on divergence-free functions."""

    name = "robust"

    def projections(self, operators: CellOperators) -> Projections:
        return operators.projections(robust_weights)

    def gradient(self, operators: CellOperators) -> CellMap:
        return operators.gradient

    def load_degree(self, order: int) -> int:
        return order + LOAD_EXTRA_DEGREES

    def load(self, operators: CellOperators, force: Floats) -> Floats:
        loads = _robust_loads(operators, _integrals(operators, force).transpose(0, 2, 1))
        return operators.divergence.dofmap.scatter(loads)

    def values(self, operators: CellOperators) -> CellMap:
        return operators.derived(_robust_values)


ROBUST = Robust()
SCHEMES = {scheme.name: scheme for scheme in (ROBUST, Classical())}


def scheme_named(name: str) -> Scheme:
    """Return the scheme that a user asks for."""
    if not isinstance(name, str) or name not in SCHEMES:
        raise VemStokesError(f"There is no scheme {name!r}. {suggest(name, SCHEMES)}")
    return SCHEMES[name]


def _integrals(operators: CellOperators, force: Floats) -> Floats:
    """Return the integrals of a polynomial force against the cell basis."""
    return without_noise(operators.basis, force) * operators.geometry.areas[:, None, None]


def _robust_values(operators: CellOperators) -> CellMap:
    size = operators.basis.size
    loads = _robust_loads(
        operators, np.hstack([each * np.eye(size) for each in (1, 0, 0, 1)])[None]
    )
    return CellMap(operators.divergence.dofmap, loads.reshape(-1, 2, size), 2)


def _robust_loads(operators: CellOperators, forces: Floats) -> Floats:
    known, count = operators.projections(), forces.shape[2] // 2
    out = np.empty((len(operators.dofmap.indices), 2, count))
    if operators.mesh.radial_axis is None:
        scalar = [known.elliptic, known.gradient]
        if operators.covers == 2:  # a straight cell's are those of one component
            scalar = [rows[::2, : rows.shape[1] // 2].copy() for rows in scalar]
        given = (operators.basis, operators.layout, *scalar, np.ascontiguousarray(forces), out)
        in_threads(fill_robust_loads, len(operators.cells), *given, share=operators.basis.share)
    for cells in operators.shaped_cells():
        out.reshape(-1, count)[cells.rows] = cells.robust_loads(known, forces)
    return out
