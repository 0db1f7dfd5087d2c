"""What an element and a divergence-free subspace generator must give."""

from typing import Any, Protocol

import numpy as np

from vemstokes._arrays import Bools, Floats, Sparse
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh


class Element(Protocol):
    """A scalar virtual element; the plugin is a class that is called with the degree k.

    An element says only how its DOFs sit on an edge. The projections, the stabilisation and the
    loads follow from that, and vector spaces take one copy a component.

    An edge is parametrised by [0, 1]. Its DOFs are ordered: those of the start vertex, of the end
    vertex, and its own. A vertex DOF is the value there. Cell DOFs are the moments against the
    cell's orthonormal polynomials.

    Attributes:
        degree: k; the element holds all polynomials of this degree.
        dofs_per_vertex: 0 or 1.
        dofs_per_edge: The number of an edge's own DOFs.
        moment_degree: The degree of the cell moments: k - 2, or k if they are the only DOFs.
        components: The number of components of a space that does not state its shape.
    """

    degree: int
    dofs_per_vertex: int
    dofs_per_edge: int
    moment_degree: int
    components: int

    def trace_moments(self) -> Floats:
        """Return the matrix from an edge's DOFs to the first k or k + 1 moments of the trace.

        Moments are means against `vemstokes.elements.legendre`.
        """

    def edge_interpolation(self) -> tuple[Floats, Floats]:
        """Return positions in [0, 1], and the matrix from values there to the edge's own DOFs."""


class Operators(Protocol):
    """What a subspace generator may rely on in the `operators` that it is given."""

    mesh: Mesh
    element: Element


class SubspaceGenerator(Protocol):
    """A basis of the divergence-free functions of a vector space; registered by element name.

    Attributes:
        matrix: Sparse, (space DOFs, dimension); its columns are the basis.
    """

    matrix: Sparse

    def __init__(self, operators: Operators, no_normal: Bools, no_tangent: Bools) -> None:
        """Build the basis whose normal or tangential part vanishes on the flagged edges."""

    def lift(self, moments: Floats) -> Floats:
        """Return the DOFs of a divergence-free function with given boundary values.

        `moments` (boundary edges, k + 1, 2) are Legendre moments, zero where nothing is prescribed.
        """

    def pressure(self, residual: Floats) -> Floats:
        """Return the p (cells, n), in the cell basis, with b(v, p) = residual(v) for all free v.

        In a component that has no open edge, any constant may be added.
        """


def create_element(plugin: Any, degree: int, name: str) -> Element:
    """Return the plugin's element, with its sizes checked: the kernels trust them."""
    try:
        element: Element = plugin(degree)
        fault = _fault(element, degree)
    except VemStokesError:
        raise
    except Exception as error:
        raise VemStokesError(
            f"The element {name!r} is broken at order {degree}: {type(error).__name__}: {error}."
        ) from error
    if fault:
        raise VemStokesError(f"The element {name!r} is broken at order {degree}: {fault}.")
    return element


def edge_rule(element: Element) -> tuple[Floats, Floats]:
    """Return positions in [0, 1], and the matrix from values there to all DOFs on an edge."""
    positions, own = element.edge_interpolation()
    ends = 2 * element.dofs_per_vertex
    matrix = np.zeros((ends + len(own), ends + len(positions)))
    matrix[:ends, :ends], matrix[ends:, ends:] = np.eye(ends), own
    return np.append(np.arange(ends), positions), matrix


def _fault(element: Element, degree: int) -> str | None:
    on_edge = 2 * element.dofs_per_vertex + element.dofs_per_edge
    allowed = {
        "degree": [degree],
        "dofs_per_vertex": [0, 1],
        "dofs_per_edge": list(range(degree + 2)),
        "moment_degree": [degree - 2 if on_edge else degree],
        "components": [1, 2],
    }
    for attribute, values in allowed.items():
        value = getattr(element, attribute)
        if not isinstance(value, int | np.integer) or value not in values:
            return f"{attribute} must be {' or '.join(map(str, values))}, not {value!r}"
    if not on_edge:
        return None
    if degree < 1:
        return "an element with DOFs on edges needs an order of 1 or more"
    trace, (positions, own) = element.trace_moments(), element.edge_interpolation()
    if np.shape(trace) not in (shapes := ((degree, on_edge), (degree + 1, on_edge))):
        return (
            f"trace_moments() must have the shape {shapes[0]} or {shapes[1]}, not {np.shape(trace)}"
        )
    if np.shape(own) != (shape := (element.dofs_per_edge, *np.shape(positions))):
        return (
            f"the matrix of edge_interpolation() must have the shape {shape}, not {np.shape(own)}"
        )
    if not all(np.isfinite(each).all() for each in (trace, positions, own)):
        return "trace_moments() and edge_interpolation() must be finite"
    return None
