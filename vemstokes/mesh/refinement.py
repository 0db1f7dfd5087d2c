"""Refine any polygon mesh, locally or everywhere."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Bools, Floats, Ints, entries_of_rows, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import as_indices, previous_corners
from vemstokes.mesh.chords import choose_chords
from vemstokes.mesh.curves import Curve, project
from vemstokes.mesh.cuts import Cuts, Plan, plan_cuts
from vemstokes.mesh.geometry import cross, norm, round_off
from vemstokes.mesh.groups import Group, sorted_unique
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.splitting import place_vertices, split
from vemstokes.mesh.topology import label_components

_MOST_HANGING = 3  # vertices inside one straight side, before the cell is refined too
_SMALL_ENOUGH = 0.6  # a half of an awkward cell with this share of its diameter is not split again
_MOST_HALVINGS = 40


def refine(mesh: Mesh, cells: Any = None, *, curves: Mapping[Any, Curve] | None = None) -> Mesh:
    """Return the mesh with some cells, or all, split into children of about half their size.

    A new vertex on the side of an unsplit neighbour becomes one of its vertices. A neighbour is
    split too if one of its sides would get more than three. Groups and data are handed down,
    and `parent_cells` of the result gives the cell that each came from.

    Args:
        mesh: Any mesh.
        cells: Cell indices, one boolean for each cell, a region name or a marker. `None` is all.
        curves: `{where: projection}`. Each projection maps `(2, n)` points onto the true curve,
            and is applied to the vertices of the edges that `where` selects.
    """
    pending = _as_flags(mesh, cells)
    projections = list((curves or {}).values())
    if not all(map(callable, projections)):
        raise MeshError("Each of the curves must be a function, such as vs.mesh.circle((0, 0), 1).")
    # The curves' edges ride along as extra groups, after the mesh's own.
    work = mesh.with_regions({})
    selected = [mesh.select_edges(where, interior=_is_named(where)) for where in curves or {}]
    members = [*(group.members for group in mesh.edge_groups), *selected]
    work.edge_groups = tuple(Group(None, number, ids) for number, ids in enumerate(members))
    parents = np.arange(mesh.num_cells)
    for _ in range(_MOST_HALVINGS):
        plan = plan_cuts(work)
        pending = _with_crowded_neighbours(work, plan, pending)
        chords = choose_chords(work, np.flatnonzero(pending & plan.is_awkward))
        if len(chords.corners) == 0:
            break
        work = _apply(work, chords, plan.centres, np.zeros_like(pending), projections)
        parent = np.asarray(work.parent_cells)
        parents = parents[parent]
        pending = pending[parent] & (
            work.cell_diameters > _SMALL_ENOUGH * mesh.cell_diameters[parents]
        )
    else:
        plan = plan_cuts(work)
    pending &= ~plan.is_awkward
    cuts = plan.cuts.only(pending[row_of_entries(work.cell_offsets)[plan.cuts.corners]])
    fine = _apply(work, cuts, plan.centres, pending & ~plan.is_triangle, projections)
    return _inherit(mesh, fine, parents[np.asarray(fine.parent_cells)])


def _as_flags(mesh: Mesh, cells: Any) -> Bools:
    flags = np.zeros(mesh.num_cells, dtype=np.bool_)
    given = np.asarray(list(cells) if isinstance(cells, set) else cells)
    if given.dtype.kind in "OUS":
        flags[mesh.select_cells(cells)] = True
    elif given.dtype.kind == "b":
        if given.shape != flags.shape:
            raise MeshError(
                f"Give one boolean for each of the {mesh.num_cells} cells, not shape {given.shape}."
            )
        flags |= given
    else:
        ids = as_indices(given, "The cells to refine").ravel()
        if len(wrong := ids[(ids < 0) | (ids >= mesh.num_cells)]):
            raise MeshError(
                f"Cannot refine cell {wrong[0]}: they are numbered 0 to {mesh.num_cells - 1}."
            )
        flags[ids] = True
    return flags


def _is_named(where: Any) -> bool:
    """A named curve may be an interface, but a marker means the boundary only."""
    return not any(map(callable, where if isinstance(where, tuple) else (where,)))


def _with_crowded_neighbours(mesh: Mesh, plan: Plan, pending: Bools) -> Bools:
    """Add the cells in which a straight side would get too many vertices."""
    cell, before = row_of_entries(mesh.cell_offsets), previous_corners(mesh.cell_offsets)
    tangents = mesh.edge_tangents[mesh.cell_edges] * mesh.cell_edge_signs[:, None]
    straight = np.flatnonzero(norm(tangents - tangents[before]) < 1e-3)
    side = label_components(len(cell), straight, before[straight])
    hanging = np.bincount(side) - 1
    cuts = plan.cuts.only(plan.cuts.fractions > 0)
    cutter, edge = cell[cuts.corners], mesh.cell_edges[cuts.corners]
    while True:
        added = np.bincount(edge[pending[cutter]], minlength=mesh.num_edges)[mesh.cell_edges]
        crowded = cell[(added > 0) & (hanging + np.bincount(side, added) > _MOST_HANGING)[side]]
        if pending[crowded].all():
            return pending
        pending[crowded] = True


def _apply(mesh: Mesh, cuts: Cuts, centres: Floats, centred: Bools, curves: list[Curve]) -> Mesh:
    """Place the new points, on the curves where there are any, and split the cells."""
    new = place_vertices(mesh, cuts)
    tails, heads = mesh.points[mesh.edges[new.edges, 0]], mesh.points[mesh.edges[new.edges, 1]]
    flat = np.concatenate([mesh.points, tails + new.fractions[:, None] * (heads - tails)])
    points = flat.copy()
    for curve, group in zip(
        curves, mesh.edge_groups[len(mesh.edge_groups) - len(curves) :], strict=True
    ):
        added = mesh.num_vertices + np.flatnonzero(np.isin(new.edges, group.members))
        ids = np.concatenate([sorted_unique(mesh.edges[group.members]), added])
        moved = project(curve, flat[ids])
        is_off = norm(moved - flat[ids]) > 2 * round_off(moved)
        points[ids[is_off]] = moved[is_off]
    # A centre follows a cut that moves, half way in a quadrilateral.
    owner = row_of_entries(mesh.cell_offsets)[cuts.corners]
    shifts = np.where(new.of_cuts[:, None] < 0, 0, (points - flat)[mesh.num_vertices + new.of_cuts])
    centres = centres.copy()
    np.add.at(centres, owner, 2 * shifts / np.bincount(owner)[owner, None])
    try:
        fine = split(mesh, cuts, new, np.concatenate([points, centres[centred]]), centred)
        if any(note.startswith("Reversed") for note in fine.repairs):
            raise MeshError("A cell turns inside out.")
    except MeshError as error:
        if (points == flat).all():
            raise MeshError(f"The cells are too small to refine any further. {error}") from error
        raise MeshError(
            "Moving vertices onto the curves breaks the mesh. Check that each curve is the one "
            f"that its edges follow, and that the cells on it are not thinner than its bulge. {error}"
        ) from error
    return fine


def _inherit(coarse: Mesh, fine: Mesh, parents: Ints) -> Mesh:
    """Give the fine mesh the names and data of the coarse one."""
    fine.parent_cells, fine.repairs = parents, []
    fine.edge_groups = tuple(
        Group(old.name, old.number, new.members)
        for old, new in zip(coarse.edge_groups, fine.edge_groups, strict=False)
    )
    children = np.searchsorted(parents, np.arange(coarse.num_cells + 1))
    fine.cell_groups = tuple(
        Group(g.name, g.number, entries_of_rows(children, g.members)[0]) for g in coarse.cell_groups
    )
    fine.cell_data = {name: rows[parents] for name, rows in coarse.cell_data.items()}
    if coarse.point_data:
        corners, weights = _interpolation(coarse, fine, parents)
        fine.point_data = {
            name: _extend(rows, corners, weights) for name, rows in coarse.point_data.items()
        }
    return fine


def _interpolation(coarse: Mesh, fine: Mesh, parents: Ints) -> tuple[Ints, Floats]:
    """Return the coarse triangle that holds each new vertex, and its barycentric weights."""
    parent = np.empty(fine.num_vertices, dtype=np.int64)
    parent[fine.cell_vertices] = parents[row_of_entries(fine.cell_offsets)]
    rows = coarse.cell_offsets - 2 * np.arange(coarse.num_cells + 1)
    triangle, offsets = entries_of_rows(rows, parent[coarse.num_vertices :])
    vertex, corners = row_of_entries(offsets), coarse.triangles[triangle]
    arms = coarse.points[corners] - fine.points[coarse.num_vertices + vertex, None]
    weights = cross(np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1))
    weights /= weights.sum(axis=1, keepdims=True)
    best = np.lexsort((-weights.min(axis=1), vertex))[offsets[:-1]]
    return corners[best], weights[best]


def _extend(rows: NDArray[Any], corners: Ints, weights: Floats) -> NDArray[Any]:
    """Append linear values for real data, and the nearest vertex's for labels."""
    if rows.dtype.kind in "fc":
        added = np.einsum("ij,ij...->i...", weights, rows[corners]).astype(rows.dtype)
    else:
        added = rows[corners[np.arange(len(corners)), weights.argmax(axis=1)]]
    return np.concatenate([rows, added])
