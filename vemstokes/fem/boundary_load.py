"""The work of tractions and outflow pressures."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._data import is_zero, sample
from vemstokes.fem.boundary import Boundary, Part
from vemstokes.fem.space import FunctionSpace, dofs_on_edges
from vemstokes.mesh import Mesh
from vemstokes.polynomials.edges import apply_rule, moment_rule

_PRESSURE = "The outflow pressure"


def ambient_pressure(boundary: Boundary) -> Floats:
    """Return the pressure at one outflow edge of each component, or zero if it has none.

    A common level moves nothing, but its round-off would swamp a slow flow. So it is kept out of
    the solve, and added to the pressure afterwards.
    """
    mesh = boundary.mesh
    ambient = np.zeros(mesh.num_components)
    for part in boundary.of_kind("outflow"):
        owners = mesh.cell_components[mesh.edge_cells[part.edges, 0]]
        components, first = np.unique(owners, return_index=True)
        middles = mesh.points[mesh.edges[part.edges[first]]].mean(axis=1).T.copy()
        ambient[components] = sample(part.value, middles, 1, _PRESSURE)[0]
    return ambient


def boundary_load(space: FunctionSpace, boundary: Boundary, ambient: Floats) -> Floats:
    """Return the work on each basis function, less that of each component's `ambient` pressure."""
    mesh, trace = space.mesh, space._operators.layout.trace
    rule = moment_rule(len(trace), space.degree + 4)
    load = np.zeros(space.dim)
    for part in boundary.of_kind("traction", "outflow"):
        if is_zero(part.value) and not ambient.any():
            continue
        moments = _traction_moments(mesh, part, space.num_components, ambient, rule)
        work = trace.T @ moments * mesh.edge_lengths[part.edges, None, None]
        np.add.at(load, dofs_on_edges(space, part.edges), work)
    return load


def _traction_moments(
    mesh: Mesh, part: Part, components: int, ambient: Floats, rule: tuple[Floats, Floats]
) -> Floats:
    at = np.repeat(part.edges, len(rule[0]))
    level, normals = ambient[mesh.cell_components[mesh.edge_cells[at, 0]]], mesh.edge_normals[at].T

    def traction(x: Floats) -> Floats:
        if part.kind == "outflow":
            return np.asarray((level - sample(part.value, x, 1, _PRESSURE)) * normals)
        given = sample(part.value, x, components, "The traction")
        return given + level * normals if ambient.any() else given

    return apply_rule(mesh, part.edges, traction, rule)
