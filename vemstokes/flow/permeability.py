"""The permeability of a periodic cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.fem.space import functionspace
from vemstokes.flow.stokes import StokesProblem
from vemstokes.mesh import Mesh


def permeability(
    mesh: Mesh,
    order: int = 3,
    *,
    solver: str = "cholesky",
    solver_options: Mapping[str, Any] | None = None,
) -> Floats:
    """Return the 2 x 2 tensor K of Darcy's law, mean velocity = K f / viscosity.

    The mean is over the whole cell, solid included, and all walls are no-slip. One factorisation
    serves both columns.

    Args:
        mesh: A periodic mesh. Any other is joined left to right and bottom to top, or if it is
            revolved, along its axis.
        order: That of the velocity.
        solver: The name of a solver plugin.
        solver_options: Its options.

    Example:
        >>> slit = vs.mesh.create_unit_square(3).with_periodic(("left", "right"))
        >>> print(round(1 / vs.permeability(slit)[0, 0], 9))
        12.0
    """
    mesh = unit_cell(mesh) if isinstance(mesh, Mesh) else mesh
    space = functionspace(mesh, ("NCVEM", order))
    if len(mesh.boundary_edges) == len(mesh.axis_edges):
        raise VemStokesError("The cell holds no solid, so its permeability is infinite.")
    problem = StokesProblem(space, solver=solver, solver_options=solver_options)
    return np.column_stack([problem.solve(f=force).mean_velocity for force in ((1, 0), (0, 1))])


def unit_cell(mesh: Mesh) -> Mesh:
    """Return a periodic mesh as it is, and any other joined across its bounding box."""
    pairs = [("left", "right"), ("bottom", "top")]
    sides = [pair for axis, pair in enumerate(pairs) if axis != mesh.radial_axis]
    try:
        return mesh if mesh.seams else mesh.with_periodic(*sides)
    except VemStokesError as error:
        raise type(error)(
            f"The mesh is not periodic, and the sides of its box cannot be joined. {error} If it "
            "repeats in another way, say so first with mesh.with_periodic."
        ) from error
