"""Revolve a mesh about one of the coordinate axes."""

import numpy as np

from vemstokes.errors import MeshError
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.reshaping import AnyMesh, moves, nudged, shaped_like
from vemstokes.mesh.selection import edge_slack
from vemstokes.mesh.wording import place


def radial_axis_of(axis: object) -> int:
    """Return the coordinate that is the distance from the axis "x" or "y"."""
    if not isinstance(axis, str) or axis not in ("x", "y"):
        raise MeshError(
            f'A mesh is revolved about "x", the line y = 0, or "y", the line x = 0; not {axis!r}.'
        )
    return int(axis == "x")


def revolve(mesh: AnyMesh, radial: int) -> AnyMesh:
    """Return the revolved mesh, with vertices that only scatter keeps from the axis put on it."""
    points, slack, rim = mesh.points.copy(), np.zeros(mesh.num_vertices), mesh.boundary_edges
    np.maximum.at(slack, mesh.edges[rim], edge_slack(mesh, rim)[:, None])
    points[np.abs(points[:, radial]) <= slack, radial] = 0.0
    flat = shaped_like(nudged(mesh, points, "the axis"), mesh)
    revolved = flat.reshaped(flat.curves, radial)
    check_side_of_axis(revolved)
    return revolved.amended(repairs=[*mesh.repairs, *moves(mesh, points, "the axis")])


def check_side_of_axis(mesh: Polygons) -> None:
    """Raise if a revolved mesh has points at a negative distance from its axis."""
    if (radial := mesh.radial_axis) is None:
        return
    every = np.vstack([mesh.points, as_pairs(mesh.curves.nodes[:, 1:-1]).reshape(-1, 2)])
    if every[:, radial].min() < 0:
        name = "xy"[radial]
        mend = (
            f"Mesh only the half with {name} >= 0."
            if every[:, radial].max() > 0
            else "Mirror it with mesh.transformed."
        )
        raise MeshError(
            f"A revolved mesh must not cross its axis, the line {name} = 0, but this one reaches "
            f"{place(every[np.argmin(every[:, radial])])}. {mend}"
        )
