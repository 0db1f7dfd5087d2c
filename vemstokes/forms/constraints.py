"""What boundary conditions mean for a problem in UFL, on a subspace or on a whole space."""

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Sparse
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary import (
    Boundary,
    Conditions,
    as_conditions,
    free_dofs,
    place_conditions,
)
from vemstokes.fem.boundary_load import ambient_pressure, boundary_load
from vemstokes.fem.boundary_velocity import boundary_velocity
from vemstokes.fem.space import FunctionSpace, dofs_on_edges, interpolate_on_edges
from vemstokes.fem.subspace import Subspace, whole_space


class Constraints:
    """The solution lies in `start()` + the span of `basis()`, and `load()` joins the right side.

    Values are read at each call, so they may change between solves.
    """

    def __init__(self, space: FunctionSpace | Subspace, bcs: Conditions) -> None:
        self._space, self._whole = space, whole_space(space)
        self._boundary: Boundary | None = None
        are_given = bcs is not None and bcs not in ([], ())
        if isinstance(space, Subspace):
            if are_given:
                raise VemStokesError(
                    "A subspace has its boundary conditions already. Give bcs to "
                    "vs.divergence_free_subspace only."
                )
            self._boundary = space._boundary
        elif are_given:
            self._boundary = _place(space, bcs)

    def basis(self) -> Sparse:
        """Return the columns that span the test functions."""
        if isinstance(self._space, Subspace):
            return self._space.matrix
        if self._boundary is None:
            return scipy.sparse.csr_array(scipy.sparse.identity(self._whole.dim, format="csr"))
        return free_dofs(self._whole, self._boundary)

    def start(self) -> Floats:
        """Return the DOFs of a function with the prescribed boundary values."""
        space, boundary = self._whole, self._boundary
        if isinstance(self._space, Subspace):
            moments = boundary_velocity(self._space._boundary, space.degree)
            return self._space._generator.lift(moments)
        dofs = np.zeros(space.dim)
        for part in boundary.of_kind("dirichlet") if boundary else ():
            values = interpolate_on_edges(space, part.value, part.edges, "The boundary value")
            dofs[dofs_on_edges(space, part.edges)] = values
        return dofs

    def ambient(self) -> Floats:
        """Return a pressure level for each component that does no work on the test functions."""
        if isinstance(self._space, Subspace):
            return ambient_pressure(self._space._boundary)
        return np.zeros(self._whole.mesh.num_components)

    def load(self, ambient: Floats) -> Floats:
        """Return the work of the tractions and outflow pressures, less that of `ambient`."""
        if self._boundary is None:
            return np.zeros(self._whole.dim)
        return boundary_load(self._whole, self._boundary, ambient)


def _place(space: FunctionSpace, bcs: Conditions) -> Boundary:
    if space._operators.is_polynomial:
        raise VemStokesError(
            f"A {space.family} space has no DOFs on the boundary, so it takes no bcs."
        )
    conditions = as_conditions(bcs)
    for condition in conditions:
        if space.num_components == 1 and condition.kind not in ("dirichlet", "traction"):
            raise VemStokesError(f"vs.{condition.kind}bc needs a vector space, not {space!r}.")
    return place_conditions(space.mesh, conditions, complete=False)
