"""The domain of a Gmsh model's curves and surfaces."""

from dataclasses import replace
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Complexes, Floats
from vemstokes.errors import MeshError
from vemstokes.mesh.domains.domain import Domain
from vemstokes.mesh.domains.traces import Trace, curve
from vemstokes.mesh.groups import Group
from vemstokes_io.drawings.outlines import fluid_faces, laid_out


def domain_of(model: Any, fluid: Any, tolerance: float | None) -> Domain:
    """Return the physical surfaces, or else all; if there are none, what the curves enclose."""
    every = [tag for _, tag in model.getEntities(2)]
    named = [tag for tag in every if len(model.getPhysicalGroupsForEntity(2, tag))]
    rims = {tag: _curves(model.getBoundary([(2, tag)], False, False)) for tag in named or every}
    loose = _curves(model.getEntities(1))
    if rims:  # a named curve in no surface is a line inside one
        inner = {c for tag in rims for c in _curves(model.mesh.getEmbedded(2, tag))}
        inner |= {c for c in loose if len(model.getPhysicalGroupsForEntity(1, c))}
        loose = sorted(inner.union(*rims.values()))
    if not loose:
        raise MeshError("The file has no curves.")
    if rims and fluid is not None:
        raise MeshError("fluid= is for a file that has only curves. This one's surfaces are fluid.")
    axes = _plane(np.vstack([_points(model, tag, np.linspace(0, 1, 7)) for tag in loose]))
    found = [_traces(model, tag, axes) for tag in loose]
    layout = laid_out([trace for own in found for trace in own], tolerance)
    tags = np.repeat(loose, [len(own) for own in found])

    def parts(curves: Any) -> Bools:
        return layout.parts_of(np.flatnonzero(np.isin(tags, curves)))

    # A curve that a rim passes twice is a seam or a slit, with the surface on both sides.
    faces = {t: layout.enclosed(parts([c for c in r if r.count(c) % 2])) for t, r in rims.items()}
    for tag in (tag for tag, own in faces.items() if not own.any()):
        fluid_faces(layout, parts(rims[tag]), None)  # which tells where its gap is
    is_fluid = (
        np.any([*faces.values()], axis=0) if rims else fluid_faces(layout, parts(loose), fluid)
    )
    groups: dict[int, list[Group]] = {1: [], 2: []}
    for dimension, name, number, members in _groups(model):
        held = [parts(members)] if dimension == 1 else [faces[m] for m in members if m in faces]
        groups[dimension] += [Group(name, number, np.flatnonzero(each)) for each in held]
    domain = Domain.within(layout, is_fluid, bool(rims), groups[1], groups[2])
    notes = [] if axes == [0, 1] else [f"Took {'xyz'[axes[0]]} and {'xyz'[axes[1]]} as x and y."]
    if left_out := [tag for tag in every if tag not in rims]:
        notes.append(f"Left out the surfaces {left_out}, which are in no physical group.")
    return replace(domain, notes=tuple(notes))


def _curves(entities: Any) -> list[int]:
    return [abs(tag) for dimension, tag in entities if dimension == 1]


def _groups(model: Any) -> list[tuple[int, str | None, int | None, list[int]]]:
    """Return the physical groups of curves and surfaces."""
    return [
        (dim, model.getPhysicalName(dim, n) or None, n, model.getEntitiesForPhysicalGroup(dim, n))
        for dim, n in model.getPhysicalGroups()
        if dim in (1, 2)
    ]


def _points(model: Any, tag: int, t: Floats) -> Floats:
    (low,), (high,) = model.getParametrizationBounds(1, tag)
    return np.reshape(model.getValue(1, tag, low * (1 - t) + high * t), (-1, 3))


def _plane(points: Floats) -> list[int]:
    """Return the two axes that span the plane of the points."""
    extents = np.ptp(points, axis=0)
    for normal in (2, 1, 0):
        if extents[normal] <= 1e-6 * extents.max():
            return [axis for axis in range(3) if axis != normal]
    raise MeshError("The geometry does not lie in a plane of constant x, y or z.")


def _traces(model: Any, tag: int, axes: list[int]) -> list[Trace]:
    def path(t: Floats) -> Complexes:
        return np.asarray(_points(model, tag, t)[:, axes] @ (1, 1j))

    return curve(path, np.linspace(0, 1, 2 if model.getType(1, tag) == "Line" else 9))
