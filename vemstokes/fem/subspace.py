"""The divergence-free subspace of a velocity space."""

from functools import cached_property
from uuid import uuid4

import numpy as np
import ufl

from vemstokes import plugins
from vemstokes._arrays import Floats, Sparse
from vemstokes.elements.protocol import SubspaceGenerator
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary import Boundary, Conditions, place_conditions
from vemstokes.fem.boundary_velocity import boundary_velocity
from vemstokes.fem.space import FunctionSpace


class Subspace(ufl.FunctionSpace):  # type: ignore[misc]
    """The divergence-free functions that vanish where the velocity is prescribed.

    Attributes:
        space: The space V that this is part of.
        mesh: Its mesh.
        matrix: Sparse, (V.dim, dim); the columns are the basis, in V's DOFs.
        dim: The dimension.
    """

    def __init__(self, space: FunctionSpace, boundary: Boundary) -> None:
        generator = plugins.load("subspaces", space.family)
        self.space, self.mesh, self._boundary = space, space.mesh, boundary
        self._generator: SubspaceGenerator = generator(
            space._operators, boundary.no_normal, boundary.no_tangent
        )
        self.matrix: Sparse = self._generator.matrix
        if np.shape(self.matrix)[:1] != (space.dim,):
            raise VemStokesError(
                f"The subspace generator {space.family!r} is broken: its matrix has the shape "
                f"{np.shape(self.matrix)}, but the space has {space.dim} DOFs."
            )
        self.dim: int = self.matrix.shape[1]
        # UFL tells spaces apart by their labels, and no two subspaces need have the same basis.
        super().__init__(space.ufl_domain(), space.ufl_element(), uuid4().hex)

    @cached_property
    def lifting(self) -> Floats:
        """The DOFs of a divergence-free function of V that takes the boundary values."""
        return self._generator.lift(boundary_velocity(self._boundary, self.space.degree))

    def __repr__(self) -> str:
        return f"<Divergence-free subspace of dimension {self.dim} in {self.space!r}>"

    __str__ = __repr__


def divergence_free_subspace(space: FunctionSpace, bcs: Conditions = None) -> Subspace:
    """Return the divergence-free subspace of `space`; with no `bcs`, every wall is no-slip."""
    check_velocity_space(space)
    return Subspace(space, place_conditions(space.mesh, bcs))


def whole_space(space: FunctionSpace | Subspace) -> FunctionSpace:
    """Return a space itself, or the one that a subspace is part of."""
    if not isinstance(space, FunctionSpace | Subspace):
        raise VemStokesError(
            "Expected a space from vs.functionspace or vs.divergence_free_subspace, not a "
            f"{type(space).__module__}.{type(space).__name__}."
        )
    return space.space if isinstance(space, Subspace) else space


def check_velocity_space(space: FunctionSpace) -> None:
    """Raise unless `space` has a divergence-free subspace."""
    families = plugins.names("subspaces")
    if (
        not isinstance(space, FunctionSpace)
        or space.num_components != 2
        or space.family not in families
    ):
        raise VemStokesError(
            f"Expected a vector space of {' or '.join(families)}, like "
            f'vs.functionspace(mesh, ("NCVEM", 2)), not {space!r}.'
        )


def level_pressure(space: FunctionSpace, boundary: Boundary, pressure: Floats) -> Floats:
    """Return `pressure` (cells, n) with zero mean in each component that has no open edge."""
    mesh, operators = space.mesh, space._operators
    component, count = mesh.cell_components[operators.cells], mesh.num_components
    weighted = np.bincount(component, pressure[:, 0] * operators.geometry.areas, count)
    areas = np.bincount(mesh.cell_components, mesh.cell_areas)
    levelled = pressure.copy()
    means = operators.partition.sum(weighted / areas) * boundary.sealed_components
    levelled[:, 0] -= means[component]
    return levelled
