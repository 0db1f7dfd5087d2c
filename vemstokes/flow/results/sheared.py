"""What a flow's results need to know of a viscosity law."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.fem.terms import Solution
from vemstokes.flow.fluids.term import Shearing
from vemstokes.flow.model import Model
from vemstokes.flow.results.positive import positive_field
from vemstokes.flow.terms.viscous import strain_of
from vemstokes.polynomials.field import Field


@dataclass(frozen=True, eq=False)
class Sheared:
    """A fluid in its solved flow, on the whole mesh.

    Attributes:
        viscosity: For users to see.
        means: (cells, 1, 1), its mean on each cell.
        stress: The projection of the viscosity times the rates e, in the cell basis.
        dissipation: The integral of the viscosity times the squared shear rate.
        friction: This process's share of the residual on slip walls.
    """

    viscosity: Field
    means: Floats
    stress: Floats
    dissipation: float
    friction: Floats | float

    @classmethod
    def of(cls, model: Model, u: Solution) -> "Sheared":
        """Return the fluid of a model that has laws."""
        (term,), operators = u.convex, model.operators
        assert isinstance(term, Shearing)
        points, values = term.cells.points, term.viscosity(u.dofs, model.viscosity)
        rates, partition = strain_of(operators, u.dofs), operators.partition
        moments = points.integrals(values[:, None] * points.values(rates), rates.shape[2])
        return cls(
            positive_field(model.subspace.space, "viscosity", points, values),
            partition.gather(points.means(values))[:, None, None],
            partition.gather(moments / operators.geometry.areas[:, None, None]),
            partition.total(np.einsum("cda,cda->", moments, rates)),
            term.wall_residual(u.dofs),
        )
