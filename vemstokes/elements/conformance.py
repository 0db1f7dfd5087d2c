"""The checks that the author of an element runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes import plugins
from vemstokes._arrays import Floats
from vemstokes.elements.dofs import edge_dofs
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.protocol import Element, create_element, edge_rule
from vemstokes.elements.schemes import ROBUST
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.polynomials.edges import EdgeValues, legendre
from vemstokes.polynomials.integrals import project
from vemstokes.polynomials.monomials import MAX_ORDER, S_POWER, T_POWER, dimension

_CELLS = {
    "triangle": [(0, 0), (1, 0), (0.2, 0.9)],
    "square": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "hexagon": [(0.3, 0), (0.8, 0.1), (1, 0.5), (0.7, 1), (0.2, 0.9), (0, 0.4)],
    "non-convex cell": [(0, 0), (1, 0), (1, 0.4), (0.4, 0.5), (0.5, 1), (0, 1)],
    "cell with collinear vertices": [(0, 0), (0.5, 0), (0.6, 0), (1, 0), (1, 1), (0, 1)],
}
_SINGULAR = 1e-10
_ROUND_OFF = 1e-8


@dataclass(frozen=True)
class Conformance:
    """The worst figures over the trial cells.

    Attributes:
        unisolvence: The smallest singular value of `trace_moments` over its largest.
        reproduction: The error in the projections of interpolated polynomials of degree k.
        stability: The least energy of a function that is not constant, over the most.
    """

    unisolvence: float
    reproduction: float
    stability: float


def check_element(element: Any, degree: int) -> Conformance:
    """Check an element on convex, non-convex and degenerate cells.

    Args:
        element: The name of an element plugin, or its class.
        degree: The order k.

    Raises:
        VemStokesError: A check failed. The message names it, and the method to look at.
    """
    if not isinstance(degree, int | np.integer) or not 0 <= degree <= MAX_ORDER:
        raise VemStokesError(f"The order must be a whole number up to {MAX_ORDER}, not {degree!r}.")
    name = element if isinstance(element, str) else getattr(element, "__name__", repr(element))
    plugin = plugins.load("elements", element) if isinstance(element, str) else element
    made = create_element(plugin, degree, name)
    if made.moment_degree == degree:
        raise VemStokesError(f"The element {name!r} is no virtual one: it has no DOFs on edges.")

    def require(holds: bool, check: str, cause: str) -> None:
        if not holds:
            raise VemStokesError(f"The element {name!r} of order {degree} fails {check}: {cause}.")

    unisolvence = _unisolvence(made)
    cause = "trace_moments() maps some DOFs that are not zero to a zero trace"
    require(unisolvence > _SINGULAR, "unisolvence", cause)
    reproduction, stability = _edge_error(made), 1.0
    cause = "trace_moments() of what edge_interpolation() gives is not the polynomial's moments"
    require(reproduction < _ROUND_OFF, "polynomial reproduction", cause)
    for cell, points in _CELLS.items():
        operators = CellOperators(_mesh_round(points), made)
        reproduction = max(_cell_error(operators), reproduction)
        cause = f"the error on a {cell} is {reproduction:.1e}"
        require(reproduction < _ROUND_OFF, "polynomial reproduction", cause)
        stability = min(_stability(operators), stability)
        cause = f"on a {cell}, a function that is not constant has next to no energy"
        require(stability > _SINGULAR, "stability", cause)
    return Conformance(unisolvence, reproduction, stability)


def _mesh_round(points: Any) -> Mesh:
    """Return the cell after a neighbour, so that its edges do not all run the same way."""
    count, below = len(points), np.mean(points[:2], axis=0) - (0, 0.5)
    return Mesh([*points, below], [[1, 0, count], list(range(count))])


def _unisolvence(element: Element) -> float:
    trace = np.asarray(element.trace_moments())
    sizes = np.linalg.svd(trace, compute_uv=False)
    return float(sizes[-1] / sizes[0]) if len(sizes) == trace.shape[1] and sizes[0] else 0.0


def _edge_error(element: Element) -> float:
    positions, to_dofs = edge_rule(element)
    moments = element.trace_moments() @ to_dofs @ legendre(element.degree + 1, positions).T
    return float(np.abs(moments - np.eye(*moments.shape)).max())


def _cell_error(operators: CellOperators) -> float:
    """Interpolate the monomials; they must be their own projections, and escape stabilisation."""
    mesh, element, degree = operators.mesh, operators.element, operators.element.degree
    count, own, edges = dimension(degree), dimension(degree - 2), np.arange(mesh.num_edges)

    def monomials(x: Floats, *_: Any) -> Floats:
        return np.asarray(x[0] ** S_POWER[:count, None] * x[1] ** T_POWER[:count, None])

    exact = project(operators.basis, monomials, count, degree, 2 * degree)
    dofs = np.empty((operators.dofmap.size, count))
    positions, to_dofs = edge_rule(element)
    points = EdgeValues(mesh, edges, positions)
    dofs[edge_dofs(mesh, element, edges)] = points.functionals(to_dofs, points.trace(monomials))
    dofs[len(dofs) - mesh.num_cells * own :] = exact[:, :, :own].swapaxes(1, 2).reshape(-1, count)
    stabilisation = ROBUST.stabilisation(operators).to_sparse()
    missed = np.abs(stabilisation @ dofs).max() / max(np.abs(stabilisation.data).max(initial=0), 1)
    return float(max(np.abs(operators.elliptic(dofs) - exact).max(), missed))


def _stability(operators: CellOperators) -> float:
    """Return the second eigenvalue of the cell's stiffness matrix over its last."""
    matrices = ROBUST.stiffness(operators)
    size = int(np.diff(operators.dofmap.offsets)[-1])
    energies = np.linalg.eigvalsh(matrices.data[-size * size :].reshape(size, size))
    return float(energies[1] / energies[-1])
