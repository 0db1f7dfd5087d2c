"""What is written of a flow: its fields, and its boundary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from vemstokes.errors import VemStokesError
from vemstokes.io.carried import scalars_of
from vemstokes.io.grid import POLY_LINE, Data, Grid, check_name, in_space
from vemstokes.io.mesh_grids import edge_grid
from vemstokes.io.sampling import polynomial_of
from vemstokes.io.views import degree_for_curves
from vemstokes.io.views.outlines import edge_lines, outline_points
from vemstokes.mesh import Mesh
from vemstokes.mesh.selection import select_part

if TYPE_CHECKING:
    from vemstokes.flow.results.flow import Flow

_FIELDS = ("velocity", "pressure", "vorticity", "stream_function", "mass_balance")
_MOST_MASKS = 100
_STRAY = 0.004  # of an edge's length; how far the continuous view may be from a curve


def flow_fields(flow: "Flow", fields: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the flow's own fields and then `fields`, in which `None` leaves one out."""
    if fields is not None and not isinstance(fields, Mapping):
        raise VemStokesError("Give further fields as a dict: fields={name: field}.")
    given = {check_name(name): source for name, source in (fields or {}).items()}
    names = [*_FIELDS, *(("shear_rate", "viscosity") if flow.has_solved_viscosity else ())]
    own = {name: getattr(flow, name) for name in names if name not in given}
    own |= {name: scalar for name, scalar in scalars_of(flow).items() if name not in given}
    return own | {name: source for name, source in given.items() if source is not None}


def view_degree(mesh: Mesh, view: str, fields: Mapping[str, Any], highest: int | None) -> int:
    """Return the degree at which a view shows `fields`, in a format that holds up to `highest`."""
    polynomials = {name: polynomial_of(source) for name, source in fields.items()}
    degrees = {name: int(each.degree) for name, each in polynomials.items() if each is not None}
    # The stream function is a degree above the velocity, and is the first to be given up.
    needed = max([1, *(degree for name, degree in degrees.items() if name != "stream_function")])
    if view != "exact":
        smooth = degree_for_curves(mesh, _STRAY * np.abs(mesh.curves.chords))
        return 1 if view == "polygons" else max(needed, smooth)
    if highest is not None and needed > highest:
        raise VemStokesError(
            f"This format has no triangles above degree {highest}, so it cannot show degree "
            f"{needed} exactly. Write .vtu or .pvd, or use view='continuous'."
        )
    wanted = max([3 if mesh.curves else 1, *degrees.values()])
    return min(wanted, highest or wanted)


def boundary_grid(mesh: Mesh, flow: "Flow | None", time: float | None) -> Grid:
    """Return the boundary and thin walls, with a mask for each name, and the wall shear."""
    edges = mesh.boundary_edges if flow is None else flow.walls.edges
    lines = edge_grid(mesh, edges)
    data: Data = {"normal": in_space(mesh.edge_normals[edges]), **lines.cell_data}
    if flow is not None:
        shear = flow.edge_shear(edges)
        stress = in_space(shear[:, None] * mesh.edge_tangents[edges])
        data = {"wall_shear": shear, "wall_shear_vector": stress, **data}
    names = dict.fromkeys(g.name for g in mesh.edge_groups if np.isin(g.members, edges).any())
    for name in names if len(names) <= _MOST_MASKS else ():
        data[f"on {name}"] = np.isin(edges, select_part(mesh, name)).astype(np.uint8)
    curves = edge_lines(mesh, edges)
    used, connectivity = np.unique(curves.vertices, return_inverse=True)
    types = np.where(np.diff(curves.offsets) > 2, POLY_LINE, lines.cell_types).astype(np.uint8)
    points = in_space(outline_points(mesh)[used])
    return Grid(points, curves.offsets, connectivity, types, {}, data, lines.field_data, time)
