"""Function spaces: an element on every cell of a mesh."""

from numbers import Integral

import numpy as np
import ufl

from vemstokes import plugins
from vemstokes._arrays import Floats, Ints
from vemstokes._dolfinx import Absent, check_family
from vemstokes._frozen import Frozen
from vemstokes._partition import Partition
from vemstokes.elements.dofs import DofMap, edge_dofs, first_dofs, interleave
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.protocol import create_element, edge_rule
from vemstokes.errors import VemStokesError
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.mesh import Mesh, Where
from vemstokes.mesh.mesh import as_mesh
from vemstokes.mesh.selection import select_part
from vemstokes.mesh.ufl_domain import UflElement, ufl_domain
from vemstokes.polynomials.basis import to_monomials
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import MAX_ORDER

ElementSpec = tuple[str, int] | tuple[str, int, tuple[int, ...]]


class InterpolationPoints:
    """Stands for the points that DOLFINx's programs ask an element for, to make an `Expression`."""

    @property
    def interpolation_points(self) -> "InterpolationPoints":
        """Itself; older programs call it."""
        return self

    def __call__(self) -> "InterpolationPoints":
        return self


class FunctionSpace(Frozen, ufl.FunctionSpace):  # type: ignore[misc]
    """A scalar or vector space, made by `functionspace`. UFL takes it as one of its own.

    Attributes:
        mesh: The mesh.
        family: The element's name.
        degree: The element's order k.
        num_components: 1 or 2.
        dim: The number of DOFs, those on the boundary included.
    """

    element = InterpolationPoints()
    dofmap, sub, tabulate_dof_coordinates = Absent(), Absent(), Absent()

    def __init__(
        self,
        mesh: Mesh,
        family: str,
        degree: int,
        components: int | None = None,
        partition: Partition | None = None,
    ) -> None:
        element = create_element(plugins.load("elements", family), degree, family)
        self.mesh, self.family, self.degree = mesh, family, degree
        self.num_components: int = components or element.components
        self.dim = first_dofs(mesh, element)[2] * self.num_components
        self.operators = CellOperators(mesh, element, partition, self.num_components)
        shape = () if self.num_components == 1 else (self.num_components,)
        label = "" if partition is None else "one process's share"
        super().__init__(ufl_domain(mesh), UflElement(family, degree, shape), label)

    def boundary_dofs(self, where: Where = None) -> Ints:
        """Return the sorted DOFs that a condition on `where` holds; by default the boundary's."""
        return np.unique(dofs_on_edges(self, select_part(self.mesh, where)))

    def __repr__(self) -> str:
        kind = "scalar" if self.num_components == 1 else "vector"
        return (
            f"<FunctionSpace {self.family} of order {self.degree}: {kind}, {self.dim} DOFs on "
            f"{self.mesh.num_cells} cells>"
        )

    __str__ = __repr__


def functionspace(mesh: Mesh, element: ElementSpec) -> FunctionSpace:
    """Return the space of an element on a mesh.

    Args:
        mesh: The mesh.
        element: `(name, order)`, or `(name, order, shape)` with the shape `()` or `(2,)`.
            `("NCVEM", k)` is the velocity space and `("DG", k - 1)` its pressure space.

    Example:
        >>> vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        <FunctionSpace NCVEM of order 2: vector, 192 DOFs on 16 cells>
    """
    as_mesh(mesh)
    if not isinstance(element, tuple | list) or len(element) not in (2, 3):
        raise VemStokesError(
            f'Give the element as (name, order), like ("NCVEM", 2), not {element!r}.'
        )
    family, degree, *shape = element
    check_family(family, plugins.names("elements"))
    if not isinstance(degree, Integral) or isinstance(degree, bool) or not 0 <= degree <= MAX_ORDER:
        raise VemStokesError(f"The order must be a whole number up to {MAX_ORDER}, not {degree!r}.")
    if shape and shape[0] not in ((), (2,)):
        raise VemStokesError(f"The shape of a space is () or (2,), not {shape[0]!r}.")
    return FunctionSpace(mesh, family, int(degree), len(shape[0]) + 1 if shape else None)


def dofmap_of(space: FunctionSpace) -> DofMap:
    """Return the DOFs of each cell."""
    return space.operators.dofmap.blocked(space.num_components)


def dofs_on_edges(space: FunctionSpace, edges: Ints) -> Ints:
    """Return the DOFs on each edge and its ends: (edges, scalar DOFs, components)."""
    scalar = edge_dofs(space.mesh, space.operators.element, edges)
    return interleave(scalar, space.num_components).reshape(*scalar.shape, space.num_components)


def interpolate(space: FunctionSpace, data: Coefficient) -> Floats:
    """Return the DOFs of `data`."""
    operators, mesh, dofs = space.operators, space.mesh, np.zeros(space.dim)
    if not operators.is_polynomial:
        edges, (positions, to_dofs) = np.arange(mesh.num_edges), edge_rule(operators.element)
        points = EdgeValues(mesh, edges, positions)
        dofs[dofs_on_edges(space, edges)] = points.functionals(to_dofs, data.on_edges(points))
    if (degree := operators.element.moment_degree) >= 0:
        moments = data.project(operators, degree, 2 * space.degree + 6).transpose(0, 2, 1)
        in_cells = dofs[first_dofs(mesh, operators.element)[1] * space.num_components :]
        by_cell = in_cells.reshape(mesh.num_cells, -1, space.num_components)
        by_cell[:, : moments.shape[1]] = operators.partition.gather(moments)
    return dofs


def field_of(space: FunctionSpace, name: str, polynomials: Floats) -> Field:
    """Return the field of `polynomials` (cells, components, n), given in the cell basis."""
    operators = space.operators
    gather, monomials = operators.partition.gather, to_monomials(operators.basis, polynomials)
    return Field(space.mesh, name, gather(operators.geometry.frames), gather(monomials))
