"""What an element and a divergence-free subspace generator must give."""

from typing import TYPE_CHECKING, Protocol

from vemstokes._arrays import Bools, Floats, Sparse

if TYPE_CHECKING:
    from vemstokes.elements.operators import CellOperators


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


class SubspaceGenerator(Protocol):
    """A basis of the divergence-free functions of a vector space; registered by element name.

    Attributes:
        matrix: Sparse, (space DOFs, dimension); its columns are the basis.
    """

    matrix: Sparse

    def __init__(self, operators: "CellOperators", no_normal: Bools, no_tangent: Bools) -> None:
        """Build the basis whose normal or tangential part vanishes on the flagged edges."""

    def lift(self, moments: Floats) -> Floats:
        """Return the DOFs of a divergence-free function with given boundary values.

        `moments` (boundary edges, k + 1, 2) are Legendre moments, zero where nothing is prescribed.
        """

    def pressure(self, residual: Floats) -> Floats:
        """Return the p (cells, n), in the cell basis, with b(v, p) = residual(v) for all free v.

        In a component that has no open edge, any constant may be added.
        """
