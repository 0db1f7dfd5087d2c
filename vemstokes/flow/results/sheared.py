"""What a flow's results need to know of a viscosity law."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.fem.terms import Solution
from vemstokes.flow.fluids.term import Shearing
from vemstokes.flow.model import Model
from vemstokes.flow.results.estimate import LawStress
from vemstokes.flow.results.positive import positive_field
from vemstokes.flow.terms.viscous import strain_of
from vemstokes.polynomials.field import Field

_FLATTEST = 1e-2  # the least slope of the stress against the rate, over the viscosity


@dataclass(frozen=True, eq=False)
class Sheared:
    """A fluid in its solved flow, on the whole mesh.

    Attributes:
        viscosity: For users to see.
        means: (cells, 1, 1), its mean on each cell.
        typical: The constant viscosity that would dissipate as much.
        stress: For the error estimate.
        dissipation: The integral of the viscosity times the squared shear rate.
        friction: This process's share of the residual on slip walls.
    """

    viscosity: Field
    means: Floats
    typical: float
    stress: LawStress
    dissipation: float
    friction: Floats | float

    @classmethod
    def of(cls, model: Model, u: Solution) -> "Sheared":
        """Return the fluid of a model that has laws."""
        (term,), operators = u.convex, model.operators
        assert isinstance(term, Shearing)
        points, values = term.cells.points, term.viscosity(u.dofs, model.viscosity)
        rates, partition = strain_of(operators, u.dofs), operators.partition
        stresses, measures = values[:, None] * points.values(rates), operators.geometry.areas
        projected = points.integrals(stresses, rates.shape[2]) / measures[:, None, None]
        dissipation, squares = (
            partition.total(np.einsum("c,cda,cda->", measures, each, rates))
            for each in (projected, rates)
        )
        means = partition.gather(points.means(values))
        reference = dissipation / squares if dissipation > 0 < squares else means.min()
        slopes = np.maximum(values * term.index(u.dofs), _FLATTEST * np.minimum(values, reference))
        left_out = np.sum((stresses - points.values(projected)) ** 2, axis=1)
        misfit = measures * points.means(left_out / slopes**2)
        return cls(
            positive_field(model.subspace.space, "viscosity", points, values),
            means[:, None, None],
            float(reference),
            LawStress(partition.gather(projected), partition.gather(misfit)),
            dissipation,
            term.wall_residual(u.dofs),
        )
