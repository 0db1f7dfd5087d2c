"""Refine any polygon mesh, locally or everywhere."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import as_indices, split_pairs
from vemstokes.mesh.curved.curves import Curves, as_pairs
from vemstokes.mesh.curved.projections import Curve, mapped_points
from vemstokes.mesh.geometry import norm, round_off
from vemstokes.mesh.groups import Group, sorted_unique
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.periodic.matching import through_seams
from vemstokes.mesh.refinement.balance import overcrowded, with_crowded_neighbours
from vemstokes.mesh.refinement.chords import choose_chords
from vemstokes.mesh.refinement.cuts import Cuts, plan_cuts
from vemstokes.mesh.refinement.inheritance import inherit
from vemstokes.mesh.refinement.splitting import NewVertices, place_vertices, split
from vemstokes.mesh.reshaping import curves_between
from vemstokes.mesh.selection import select_part

_SMALL_ENOUGH = 0.6  # a half of an awkward cell with this share of its diameter is not split again
_MOST_PASSES = 60


def refine(mesh: Mesh, cells: Any = None, *, curves: Mapping[Any, Curve] | None = None) -> Mesh:
    """Return the mesh with some cells, or all, split into children of about half their size.

    A new vertex on the side of an unsplit neighbour becomes one of its vertices. A neighbour is
    split too if one of its sides would get more than three. Groups and data are handed down,
    and `parent_cells` of the result gives the cell that each came from. Curved edges, an axis and
    periodic sides stay as they are.

    Args:
        mesh: Any mesh.
        cells: Cell indices, one boolean for each cell, a region name or a marker. `None` is all.
        curves: `{where: projection}`. Each projection maps `(2, n)` points onto the true curve,
            and is applied to the vertices of the edges that `where` selects.

    Example:
        >>> vs.mesh.refine(vs.mesh.create_unit_square(2), [0]).num_cells
        7
    """
    pending = _as_flags(mesh, cells)
    projections = list((curves or {}).values())
    if not all(map(callable, projections)):
        raise MeshError("Each of the curves must be a function, such as vs.mesh.circle((0, 0), 1).")
    selected = [mesh.seams.unrolled_edges(select_part(mesh, where)) for where in curves or {}]
    return through_seams(mesh, lambda flat: _refine(flat, pending, selected, projections))


def _refine(mesh: Mesh, pending: Bools, selected: list[Ints], projections: list[Curve]) -> Mesh:
    # The curves' edges ride along as extra groups, after the mesh's own.
    members = [*(group.members for group in mesh.edge_groups), *selected]
    work = mesh.amended(edge_groups=tuple(Group(None, n, ids) for n, ids in enumerate(members)))
    parents = np.arange(mesh.num_cells)
    for _ in range(_MOST_PASSES):
        plan = plan_cuts(work)
        pending = with_crowded_neighbours(work, plan.cuts, pending)
        chords = choose_chords(work, np.flatnonzero(pending & plan.is_awkward))
        if len(chords.corners):
            work = _apply(work, chords, plan.centres, np.zeros_like(pending), projections)
            parent = np.asarray(work.parent_cells)
            is_large = work.cell_diameters > _SMALL_ENOUGH * mesh.cell_diameters[parents[parent]]
            pending = pending[parent] & (is_large | (np.bincount(parent)[parent] == 1))
        else:
            pending &= ~plan.is_awkward
            cuts = plan.cuts.only(pending[row_of_entries(work.cell_offsets)[plan.cuts.corners]])
            work = _apply(work, cuts, plan.centres, pending & ~plan.is_triangle, projections)
            pending = overcrowded(work, mesh.num_vertices)
        parents = parents[np.asarray(work.parent_cells)]
        if not pending.any():
            break
    return inherit(mesh, work, parents)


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


def _apply(mesh: Mesh, cuts: Cuts, centres: Floats, centred: Bools, curves: list[Curve]) -> Mesh:
    """Place the new points, on the curves where there are any, and split the cells."""
    new = place_vertices(mesh, cuts)
    tails, heads = mesh.points[mesh.edges[new.edges, 0]], mesh.points[mesh.edges[new.edges, 1]]
    flat = np.concatenate([mesh.points, tails + new.fractions[:, None] * (heads - tails)])
    points, rows = flat.copy(), mesh.curves.rows(new.edges)
    on_curves = mesh.curves.at(rows[rows >= 0], new.fractions[rows >= 0, None])[:, 0]
    points[mesh.num_vertices + np.flatnonzero(rows >= 0)] = as_pairs(on_curves)
    for curve, group in zip(
        curves, mesh.edge_groups[len(mesh.edge_groups) - len(curves) :], strict=True
    ):
        added = mesh.num_vertices + np.flatnonzero(np.isin(new.edges, group.members))
        ids = np.concatenate([sorted_unique(mesh.edges[group.members]), added])
        start = (points if mesh.curves else flat)[ids]
        moved = mapped_points(curve, start, "A curve")
        is_off = norm(moved - start) > 2 * round_off(moved)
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
        fine = fine.reshaped(_split_curves(mesh, new, fine), mesh.radial_axis)
    except MeshError as error:
        if (points == flat).all():
            raise MeshError(f"The cells are too small to refine any further. {error}") from error
        raise MeshError(
            "Moving vertices onto the curves breaks the mesh. Check that each curve is the one "
            f"that its edges follow, and that its cells are thicker than its bulge. {error}"
        ) from error
    return fine


def _split_curves(coarse: Mesh, new: NewVertices, fine: Mesh) -> Curves:
    """Return the parts into which the new vertices cut the curves."""
    edges, ids = coarse.curves.edges, coarse.num_vertices + np.arange(len(new.edges))
    if not len(edges):
        return coarse.curves
    pairs = split_pairs(coarse.edges[edges], edges, coarse.edges, new.edges, ids)
    rows = np.repeat(
        np.arange(len(edges)), np.bincount(new.edges, minlength=coarse.num_edges)[edges] + 1
    )
    fractions = np.append(np.zeros(coarse.num_vertices), new.fractions)[pairs]
    fractions[pairs[:, 1] < coarse.num_vertices, 1] = 1.0
    parts = coarse.curves.stretches(rows, *fractions.T)
    return curves_between(fine, pairs[parts.edges], parts.bulges)
