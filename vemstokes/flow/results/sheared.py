"""What a flow's results need to know of a viscosity law."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, row_of_entries
from vemstokes.fem.space import field_of
from vemstokes.fem.terms import Solution
from vemstokes.flow.fluids.term import Shearing
from vemstokes.flow.model import Model
from vemstokes.flow.results.estimate import LawStress
from vemstokes.flow.results.positive import positive_field
from vemstokes.flow.terms.viscous import strain_of
from vemstokes.polynomials.field import Field

_FLATTEST = 1e-2  # the least slope of the stress against the rate, over the viscosity
_RIM = 0.05  # about the share of a cell that lies beyond its quadrature points, on one side
_PEAK = 10.0  # times the mean: a shear rate that a resolved cell does not reach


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
        misfit = _misfit(model, term, stresses, projected, np.minimum(values, reference))
        return cls(
            positive_field(model.subspace.space, "viscosity", points, values),
            means[:, None, None],
            float(reference),
            LawStress(partition.gather(projected), misfit),
            dissipation,
            term.wall_residual(u.dofs),
        )


def _misfit(
    model: Model, term: Shearing, stresses: Floats, projected: Floats, viscosities: Floats
) -> Floats:
    """Return each cell's squared difference of the rates that the stress and its projection drive.

    Through the inverse of the law, a plug adds nothing, however rough its stress. But the rim of a
    cell that is rigid at all its points may yield, which the stress at its corners shows.
    """
    assert model.fluids is not None
    points, mesh, gather = term.cells.points, model.operators.mesh, model.operators.partition.gather
    of_row, smooth = (
        model.fluids.of_cell[model.operators.cells[points.cells]],
        points.values(projected),
    )

    def driven(stress: Floats) -> Floats:
        sizes = np.linalg.norm(stress, axis=1)
        return np.asarray(
            stress * (term.laws.rates_at(sizes, of_row) / (sizes + (sizes == 0)))[:, None]
        )

    rates = driven(stresses)
    inside = np.minimum(
        np.sum((rates - driven(smooth)) ** 2, axis=1),
        np.sum((stresses - smooth) ** 2, axis=1) / (_FLATTEST * viscosities) ** 2,
    )
    cells, stress = row_of_entries(mesh.cell_offsets), field_of(model.subspace.space, "", projected)
    at_corners = np.linalg.norm(stress.rows(mesh.points[mesh.cell_vertices].T, cells), axis=0)
    beyond = term.laws.rates_at(at_corners, model.fluids.of_cell[cells])
    beyond -= _PEAK * gather(points.means(np.linalg.norm(rates, axis=1)))[cells]
    rims = np.maximum.reduceat(beyond, mesh.cell_offsets[:-1]).clip(0) ** 2
    return np.asarray(mesh.cell_measures * (gather(points.means(inside)) + _RIM * rims))
