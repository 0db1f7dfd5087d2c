"""The stabilisations of the two schemes."""

import numpy as np

from vemstokes._arrays import Floats, Ints, row_of_entries
from vemstokes.elements.moments import Layout
from vemstokes.elements.projections import Weights
from vemstokes.errors import warn
from vemstokes.polynomials.basis import CellBasis
from vemstokes.polynomials.geometry import CellGeometry
from vemstokes.polynomials.integrals import project
from vemstokes.polynomials.monomials import S_POWER, T_POWER, degree_of

_BENT = 0.1  # a cell's area in its frame, where a convex one has more than 1
_ROUND_OFF_TO_REPORT = 1e-6


def robust_weights(basis: CellBasis, layout: Layout, degree: int, side_lengths: Floats) -> Weights:
    """4 k [ sum_e ||P^e w||^2_e / h + ||P^K w||^2_K / h^2 ], with P the L2 projections."""
    cells = basis.geometry
    sides = np.sqrt(4 * degree * side_lengths / cells.diameters[row_of_entries(cells.offsets)])
    interior = np.sqrt(4 * degree * cells.areas) / cells.diameters
    return Weights(sides, np.eye(len(layout.trace)), interior.reshape(-1, 1, 1))


def classical_weights(
    basis: CellBasis, layout: Layout, degree: int, side_lengths: Floats
) -> Weights:
    """The sum of squares of the moments against scaled monomials, on the edges and in the cell."""
    cells, count = basis.geometry, layout.per_cell
    edge = (layout.nodes - 0.5) ** np.arange(len(layout.trace))[:, None] @ layout.rule.T

    def scaled_monomials(x: Floats, at: Ints) -> Floats:
        s, t = (x - cells.centroids[at].T) / cells.diameters[at]
        return np.asarray(s ** S_POWER[:count, None] * t ** T_POWER[:count, None])

    interior = np.ones((len(cells.areas), 1, 1))
    if count > 1:
        interior = project(basis, scaled_monomials, count, degree_of(count), 2 * degree_of(count))
    sides = np.ones(len(cells.vertices))
    if len(cells.radial_slopes):  # each cell counts for its circumference
        roots = np.sqrt(cells.areas * np.linalg.det(cells.frames) / cells.frame_areas)
        sides, interior = roots[row_of_entries(cells.offsets)], interior * roots[:, None, None]
    return Weights(sides, edge, np.ascontiguousarray(interior), True)


def warn_of_round_off(geometry: CellGeometry, cells: Ints, matrices: Floats, offsets: Ints) -> None:
    """Warn of thin, bent cells: their stabilisation is so large that its round-off shows."""
    bent = geometry.frame_areas < _BENT
    if not bent.any():
        return
    areas = geometry.frame_areas / np.linalg.det(geometry.frames)
    aspects, largest = geometry.diameters**2 / areas, np.maximum.reduceat(matrices, offsets[:-1])
    errors = bent * np.finfo(float).eps * aspects * largest * areas / geometry.areas
    if errors[worst := np.argmax(errors)] > _ROUND_OFF_TO_REPORT:
        x, y = geometry.centroids[worst]
        warn(
            f"Round-off may cause relative errors of up to {errors[worst]:.0e}: cell "
            f"{cells[worst]}, near ({x:.6g}, {y:.6g}), is bent and {aspects[worst]:.0e} times as "
            "long as it is wide. Cut such cells into straight ones, as vs.mesh.refine does."
        )
