"""The permeability of a periodic cell."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import MeshError, VemStokesError
from vemstokes.fem.averages import unit_cell_measure
from vemstokes.fem.space import functionspace
from vemstokes.flow.stokes import StokesProblem
from vemstokes.mesh import Mesh
from vemstokes.mesh.selection import SIDES_ALONG

if TYPE_CHECKING:
    from vemstokes.mesh import Domain


def permeability(
    mesh: "Mesh | Domain",
    order: int = 3,
    *,
    cells: int | None = None,
    solver: str = "cholesky",
    solver_options: Mapping[str, Any] | None = None,
) -> Floats:
    """Return the 2 x 2 tensor K of Darcy's law, mean velocity = K f / viscosity.

    The mean is over the whole cell, solid included, and all walls are no-slip. One factorisation
    serves both columns.

    Args:
        mesh: A periodic mesh. Any other is joined left to right and bottom to top, or if it is
            revolved, along its axis. A domain is meshed first, and the cell of an image is all
            of it, even where solid lines a side.
        order: That of the velocity.
        cells: For a domain, the number of Voronoi cells; by default 2,000 or more.
        solver: The name of a solver plugin.
        solver_options: Its options.

    Example:
        >>> slit = vs.mesh.create_unit_square(3).with_periodic(("left", "right"))
        >>> print(round(1 / vs.permeability(slit)[0, 0], 9))
        12.0
    """
    if isinstance(mesh, Mesh) and cells is not None:
        raise VemStokesError("cells is for a domain from read_domain; a mesh has its own.")
    mesh, share = (unit_cell(mesh), 1.0) if isinstance(mesh, Mesh) else _meshed(mesh, cells)
    space = functionspace(mesh, ("NCVEM", order))
    if len(mesh.boundary_edges) == len(mesh.axis_edges):
        raise VemStokesError("The cell holds no solid, so its permeability is infinite.")
    problem = StokesProblem(space, solver=solver, solver_options=solver_options)
    return share * np.column_stack(
        [problem.solve(f=force).mean_velocity for force in ((1, 0), (0, 1))]
    )


def _meshed(domain: "Domain", cells: int | None) -> tuple[Mesh, float]:
    """Return the periodic mesh of a domain, and the share of the whole cell that it spans."""
    from vemstokes.mesh import Domain, create_voronoi
    from vemstokes.mesh.domains.sizes import default_cells

    if not isinstance(domain, Domain):
        raise VemStokesError(
            f"Expected a mesh or a domain, not {type(domain).__name__}; see vs.read_mesh and "
            "vs.mesh.read_domain."
        )
    mesh = create_voronoi(default_cells(domain) if cells is None else cells, domain)
    if domain.frame is None:
        return unit_cell(mesh), 1.0
    pairs = [pair for pair in SIDES_ALONG.values() if set(pair) <= set(domain.boundary_names)]
    if not pairs:
        raise MeshError("No fluid reaches two opposite sides of the image: the permeability is 0.")
    mesh = mesh.with_periodic(*pairs)
    return mesh, unit_cell_measure(mesh) / whole_measure(domain, mesh)


def whole_measure(domain: "Domain", mesh: Mesh) -> float:
    """Return the area or volume that the periodic mesh of a domain stands for, solid included."""
    if domain.frame is None:
        return unit_cell_measure(mesh)
    size = domain.frame[1]  # solid along a whole side of an image is outside the mesh
    return float(size.prod() * (1 if mesh.radial_axis is None else np.pi * size[mesh.radial_axis]))


def unit_cell(mesh: Mesh) -> Mesh:
    """Return a periodic mesh as it is, and any other joined across its bounding box."""
    if mesh.seams:
        return mesh
    sides = [pair for axis, pair in enumerate(SIDES_ALONG.values()) if axis != mesh.radial_axis]
    try:
        if "solid" in mesh.boundary_names:  # joining a flat wall of an image would remove it
            walls = np.intersect1d(mesh.select_edges("solid"), mesh.select_edges(sides))
            if len(walls):
                raise MeshError(
                    f"A wall lies on them: {mesh.describe_edges(walls)}. Give the image or its "
                    "domain in place of the mesh."
                )
        return mesh.with_periodic(*sides)
    except VemStokesError as error:
        raise type(error)(
            f"The mesh is not periodic, and the sides of its box cannot be joined. {error} If it "
            "repeats in another way, say so first with mesh.with_periodic."
        ) from error
