"""Bend edges onto curves that a user gives, that the vertices suggest, or that a file has."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from vemstokes._arrays import Bools, Ints, join
from vemstokes.errors import MeshError
from vemstokes.mesh.curved.curves import NODES, Curves, as_complex
from vemstokes.mesh.curved.edge_nodes import find_edge_nodes
from vemstokes.mesh.curved.fitting import nodes_along, snapped, with_room
from vemstokes.mesh.curved.projections import Curve
from vemstokes.mesh.curved.revolution import check_side_of_axis
from vemstokes.mesh.curved.smoothing import smooth_curves
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.reshaping import AnyMesh, curves_between, moves, nudged
from vemstokes.mesh.selection import describe_edges, select_part
from vemstokes.mesh.wording import counted

_LEAST_BULGE = 1e-6  # of a file's edge, whose nodes may be in single precision


def curved_parts(mesh: Polygons, curves: Any) -> list[tuple[Ints, Curve | str]]:
    """Return the edges of each entry of `curves`, with its projection or "auto"."""
    if _is_auto(curves):
        lines = join([mesh.boundary_edges, *(group.members for group in mesh.edge_groups)])
        seams_and_curves = np.append(mesh.seams.edges, mesh.curves.edges)
        return [(np.setdiff1d(lines, seams_and_curves), curves)]
    if not isinstance(curves, Mapping) or not all(
        callable(each) or _is_auto(each) for each in curves.values()
    ):
        raise MeshError(
            'Give the curves as "auto", or as {where: projection}, such as '
            f'{{"cylinder": vs.mesh.circle((0, 0), 1)}} or {{"wall": "auto"}}; not {curves!r:.80}.'
        )
    parts = [(select_part(mesh, where), curve) for where, curve in curves.items()]
    if len(on_seams := np.intersect1d(join(edges for edges, _ in parts), mesh.seams.edges)):
        raise MeshError(f"A periodic side cannot be curved: {describe_edges(mesh, on_seams)}.")
    return parts


def bent(mesh: AnyMesh, given: list[tuple[Ints, Curve | str]]) -> AnyMesh:
    """Return the mesh with the edges of each part on its curve; a later part overrides."""
    owners, parts, notes = np.full(mesh.num_edges, -1), list[tuple[Ints, Curve]](), []
    for index, (edges, _) in enumerate(given):
        owners[edges] = index
    for index, (_, curve) in enumerate(given):
        edges = np.flatnonzero(owners == index)
        if callable(curve):
            parts += [(edges, curve)] if len(edges) else []
        else:
            parts += (found := list(smooth_curves(mesh, edges)) if len(edges) else [])
            count = counted(sum(len(own) for own, _ in found), "edge")
            notes.append(f"Found {counted(len(found), 'smooth curve')}, along {count}.")
    try:
        curved = _onto_curves(mesh.amended(repairs=[*mesh.repairs, *notes]), parts, owners >= 0)
    except MeshError as error:
        if not notes:
            raise
        raise MeshError(
            f'{error} "auto" only guesses the curves: ask for it on the smooth parts alone, as in '
            '{"wall": "auto"}, or give a projection.'
        ) from error
    check_side_of_axis(curved)
    return curved


def file_curves(mesh: Polygons) -> Curves:
    """Return the curves through the higher-order nodes that the mesh's file had."""
    assert mesh.edge_nodes is not None
    edges, nodes = find_edge_nodes(mesh.edge_nodes, mesh.points[mesh.edges])
    z = as_complex(nodes)
    is_bent = np.abs(((z - z[:, :1]) / (z[:, -1:] - z[:, :1])).imag).max(axis=1) > _LEAST_BULGE
    edges, z, degree = edges[is_bent], z[is_bent], z.shape[1] - 1
    z[:, [0, -1]] = as_complex(mesh.points[mesh.edges[edges]])
    even, wanted = (
        legendre.legvander(2 * s - 1, degree) for s in (np.linspace(0, 1, degree + 1), NODES)
    )
    along = z[:, :1] + (z - z[:, :1]) @ (wanted @ np.linalg.inv(even)).T
    along[:, [0, -1]] = z[:, [0, -1]]
    return Curves.through(edges, along)


def _onto_curves(mesh: AnyMesh, parts: list[tuple[Ints, Curve]], is_replaced: Bools) -> AnyMesh:
    points = snapped(mesh, parts)
    notes, nodes, misfit = (
        moves(mesh, points, "the curves"),
        [np.empty((0, len(NODES)), complex)],
        0.0,
    )
    for edges, curve in parts:
        own, gap = nodes_along(curve, as_complex(points[mesh.edges[edges]]))
        nodes.append(own)
        misfit = max(misfit, gap)
    if misfit:
        notes.append(f"The edges miss rough curves by up to {misfit:.2g}, also once refined.")
    new, old = Curves.through(join(edges for edges, _ in parts), np.vstack(nodes)), mesh.curves
    is_kept = ~is_replaced[old.edges]
    pairs = mesh.edges[np.append(old.edges[is_kept], new.edges)]
    straight = nudged(mesh, with_room(mesh, points), "the curves")
    curves = curves_between(straight, pairs, np.vstack([old.bulges[is_kept], new.bulges]))
    return straight.reshaped(curves, mesh.radial_axis).amended(repairs=[*mesh.repairs, *notes])


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"
