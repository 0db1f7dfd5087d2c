"""Material coefficients: a constant, a callable, a per-cell array, or a value per region."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._data import Data
from vemstokes.elements.operators import CellOperators
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.data import as_data, as_number
from vemstokes.polynomials.field import as_integrand
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.polynomials.monomials import dimension
from vemstokes.polynomials.quadrature import Integrand, integrate

Material = Data | Mapping[Any, Data]

_SPARE_DEGREES = 3


@dataclass(frozen=True)
class Coefficient:
    """A scalar coefficient on the cells of `operators`.

    Attributes:
        means: Its mean on each of them.
        integrand: Its values, unless it is constant on each cell.
        is_uniform: Whether it is one constant on the whole mesh.
    """

    operators: CellOperators
    means: Floats
    integrand: Integrand | None
    is_uniform: bool

    def weights(self, degree: int) -> Floats:
        """Return the integrals of the coefficient times q_a q_b, as `products` takes them."""
        areas = self.operators.geometry.areas
        if self.integrand is None:
            return self.means * areas
        sizes, exactness = (dimension(degree), dimension(degree)), 2 * degree + _SPARE_DEGREES
        mass = weighted_mass(self.operators.basis, self.integrand, 1, sizes, exactness)
        return mass[:, 0] * areas[:, None, None]


def coefficient(
    operators: CellOperators, given: Material, name: str, *, may_vanish: bool = False
) -> Coefficient:
    """Check a coefficient, which must be positive.

    If it `may_vanish`, zero is allowed too, and is its value in regions that a mapping leaves out.
    """
    mesh, cells = operators.mesh, operators.cells
    values = np.zeros(mesh.num_cells)
    source = np.full(mesh.num_cells, -1 if may_vanish else -2)  # -1: in `values`; -2: not given
    functions: list[Integrand] = []
    for where, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
        chosen, value = mesh.select_cells(where), as_number(as_data(value, mesh))
        source[chosen] = len(functions) if callable(value) else -1
        if callable(value):
            functions.append(as_integrand(value, mesh, cells, 1, f"The {name}"))
        else:
            values[chosen] = _per_cell(value, mesh.num_cells, name)[chosen]
    if (source == -2).any():
        x, y = mesh.cell_centroids[np.argmin(source)]
        raise VemStokesError(
            f"The {name} is not given on {np.count_nonzero(source == -2)} cells, the first at "
            f"({x:.6g}, {y:.6g}). Give every region a value; the mesh has {mesh.region_names}."
        )

    def integrand(x: Floats, at: Ints) -> Floats:
        result, sources = values[cells[at]], source[cells[at]]
        for index, function in enumerate(functions):
            if (here := sources == index).any():
                result[here] = function(x[:, here], at[here])[0]
        _check_sign(result, x, name, may_vanish)
        return result[None]

    if not functions:
        _check_sign(values, mesh.cell_centroids.T, name, may_vanish)
        return Coefficient(operators, values[cells], None, bool(np.ptp(values) == 0))
    geometry = operators.geometry
    integrals = integrate(geometry, integrand, 2 * operators.element.degree)
    return Coefficient(operators, integrals[:, 0] / geometry.areas, integrand, False)


def _per_cell(value: Any, count: int, name: str) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or array.shape not in ((), (count,)):
        given = f"an array of shape {array.shape}" if array.ndim else repr(value)
        raise VemStokesError(
            f"The {name} must be a number, a callable, an array with a value for each of the "
            f"{count} cells, or a dict by region; it is {given}."
        )
    return np.broadcast_to(array.astype(np.float64), count)


def _check_sign(values: Floats, x: Floats, name: str, may_vanish: bool) -> None:
    good = np.isfinite(values) & ((values >= 0) if may_vanish else (values > 0))
    if not good.all():
        first = np.argmin(good)
        raise VemStokesError(
            f"The {name} must be {'zero or ' if may_vanish else ''}positive, but is "
            f"{values[first]:.6g} at ({x[0, first]:.6g}, {x[1, first]:.6g})."
        )
