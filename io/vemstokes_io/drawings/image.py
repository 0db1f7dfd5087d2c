"""Segmented images. Light is fluid, a pixel is a unit square, and (0, 0) is the lower left."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Complexes, Floats, Ints
from vemstokes._numbers import as_number
from vemstokes.errors import MeshError
from vemstokes.mesh.curved.curves import as_complex
from vemstokes.mesh.domains.domain import Domain
from vemstokes.mesh.groups import Group
from vemstokes.mesh.selection import SIDES
from vemstokes.mesh.topology import label_components
from vemstokes.mesh.wording import counted, place
from vemstokes_io.drawings.contours import smooth_traces
from vemstokes_io.drawings.outlines import laid_out
from vemstokes_io.drawings.pixels import grey_values, wetness

_NAMES = (*SIDES, "solid")
_PAIRS = {"x": "left and right", "y": "bottom and top"}
_LEVEL = 1e-3  # so that the solid wins where pixels touch at a corner


def read_domain(
    path: Path,
    threshold: float | None = None,
    invert: bool = False,
    periodic: bool | str = False,
    sides: str = "auto",
    min_area: float = 0,
    keep_pores: bool = False,
    page: int | None = None,
) -> Domain:
    """Read an image; `vs.mesh.read_domain` documents the options."""
    for name, flag in (("invert", invert), ("keep_pores", keep_pores)):
        if not isinstance(flag, bool | np.bool_):
            raise MeshError(f"{name} must be True or False, not {flag!r:.60}.")
    axes = _periodic_axes(periodic, sides)
    field, level = wetness(grey_values(path, page), threshold, invert)
    notes = []
    if threshold is None and level is not None:
        notes.append(f"Took grey values {'up to' if invert else 'above'} {level:.6g} as fluid.")
    field = _without_specks(field, as_number(min_area, "min_area"), notes)
    for axis in axes:
        field = _repeating(field, axis, sides, notes)
    height, width = field.shape
    field = _framed(field, axes)
    if not keep_pores:
        field = _without_closed_pores(field, axes, notes)
    runs, names = _runs(field)
    is_wall = [name == "solid" for name in names]
    traces = smooth_traces(runs, is_wall, 0.5 if level is None else 0.25)
    layout = laid_out([trace for own in traces for trace in own], 1e-6)
    name_of = np.repeat(names, [len(own) for own in traces])[layout.strokes.sources]
    domain = Domain.within(
        layout,
        layout.enclosed(np.ones(len(name_of), dtype=np.bool_)),
        stroke_groups=[Group(name, None, np.flatnonzero(name_of == name)) for name in _NAMES],
    )
    return replace(domain, notes=tuple(notes), frame=np.array([(0.0, 0.0), (width, height)]))


def _periodic_axes(periodic: Any, sides: Any) -> str:
    if not isinstance(periodic, bool | str) or periodic not in (False, True, "x", "y", "xy"):
        raise MeshError(f'periodic must be True, False, "x" or "y", not {periodic!r:.60}.')
    if sides not in ("auto", "mirror", "wrap"):
        raise MeshError(f'sides must be "auto", "mirror" or "wrap", not {sides!r:.60}.')
    if sides != "auto" and not periodic:
        raise MeshError(f"sides={sides!r} says how to join periodic sides, and there are none.")
    return periodic if isinstance(periodic, str) else "xy" * periodic


def _without_specks(field: Floats, least: float, notes: list[str]) -> Floats:
    from scipy.ndimage import label

    if least < 0:
        raise MeshError(f"min_area is a number of pixels, and cannot be {least:g}.")
    if not least:
        return field
    grains = label(field < 0, np.ones((3, 3)))[0]
    is_small = np.bincount(grains.ravel()) < least
    is_small[0] = False
    if is_small.any():
        notes.append(f"Removed {counted(is_small.sum(), 'grain')} of under {least:g} pixels.")
    return np.where(is_small[grains], 1.0, field)


def _repeating(field: Floats, axis: str, sides: str, notes: list[str]) -> Floats:
    """Return the image, followed by its mirror image if its two sides cannot be joined."""
    along = "yx".index(axis)
    is_wet = np.moveaxis(field > 0, along, 0)
    misfit, inside = np.mean(is_wet[0] != is_wet[-1]), np.mean(is_wet[1:] != is_wet[:-1], axis=1)
    # The sides of a true unit cell differ no more than two rows inside it do.
    do_match = misfit <= 1.5 * inside.max(initial=0)
    differ = f"The {_PAIRS[axis]} sides differ in {misfit:.0%} of their pixels"
    if sides == "mirror" or (sides == "auto" and not do_match):
        notes.append(f"{differ}. Added the mirror image along {axis}, to make the cell periodic.")
        return np.concatenate([field, np.flip(field, along)], axis=along)
    if not do_match or misfit > max(2 * np.quantile(np.append(inside, 0), 0.9), 0.05):
        notes.append(f"{differ}. Made a wall wherever fluid faces solid across them.")
    return field


def _framed(field: Floats, axes: str) -> Floats:
    """Add the values on the frame, half a pixel out. They are the same on periodic sides."""
    field = np.pad(field, 1, mode="edge")
    for axis in axes:
        rows = np.moveaxis(field, "yx".index(axis), 0)
        first, last = rows[0], rows[-1]
        # Where a wall crosses the side, the mean places it. Elsewhere, the solid wins.
        signs, means = np.sign(first) + np.sign(last), (first + last) / 2
        is_crossed = np.pad(signs[:-2] * signs[2:] < 0, 1)
        means = np.where((np.abs(means) < 0.02) & (signs == 0), -0.02, means)
        rows[0] = rows[-1] = np.where((signs != 0) | is_crossed, means, np.minimum(first, last))
    return field


def _without_closed_pores(field: Floats, axes: str, notes: list[str]) -> Floats:
    """Fill the pores that no flow reaches, and report them."""
    from scipy.ndimage import label

    pores, count = label(field > 0)
    areas = np.bincount(pores[1:-1, 1:-1].ravel(), minlength=count + 1)
    areas[0] = 0
    whole, is_open = _open_pores(pores, count + 1, axes)
    is_open[0] = False
    if not is_open.any():
        if axes:
            raise MeshError(
                f"No path through the fluid crosses the image along {' or '.join(axes)}, so its "
                "permeability is zero. If the fluid is dark, give invert=True."
            )
        is_open[np.argmax(areas)] = True
    if (closed := np.where(is_open, 0, areas)).any():
        rows, columns = np.nonzero(pores[1:-1, 1:-1] == np.argmax(closed))
        where = place(np.array([columns[len(rows) // 2], rows[len(rows) // 2]]) + 0.5)
        notes.append(
            f"Left out {counted(len(np.unique(whole[closed > 0])), 'closed pore')}, with "
            f"{counted(closed.sum(), 'pixel')} or {100 * closed.sum() / areas.sum():.2g}% of the "
            f"fluid; the largest is at the pixel {where}."
        )
    return np.where(is_open[pores], field, -np.abs(field))


def _open_pores(pores: Ints, count: int, axes: str) -> tuple[Ints, Bools]:
    """Return labels that are equal for pores joined by periodic sides, and which are open.

    A pore is open if it reaches a side that is not periodic, or leads on to a copy of itself.
    """
    is_open, tiles = np.zeros(count, dtype=np.bool_), np.arange(25).reshape(5, 5)
    links = [np.empty((2, 0), np.int64)]
    for along, axis in enumerate("yx"):
        first, last = pores.take(0, along), pores.take(-1, along)
        if axis not in axes:
            is_open[first] = is_open[last] = True
            continue
        pairs = np.unique([last, first], axis=1)
        steps = np.array([tiles.ravel(), np.roll(tiles, -1, along).ravel()])
        links.append((count * steps[:, :, None] + pairs[:, None]).reshape(2, -1))
    joined = np.hstack(links)
    copies = label_components(tiles.size * count, *joined).reshape(-1, count)
    whole = label_components(count, *joined % count)
    is_open |= (copies[1:] == copies[0]).any(axis=0)
    return whole, np.isin(whole, whole[is_open])


def _runs(field: Floats) -> tuple[list[Complexes], list[str]]:
    """Return the stretches of the fluid's outline, each along the solid or one side, and which."""
    from contourpy import contour_generator

    x, y = (np.clip(np.arange(n) - 0.5, 0, n - 2) for n in field.shape[::-1])
    filled: Any = contour_generator(x, y, field, fill_type="OuterOffset").filled(_LEVEL, np.inf)
    runs, names = [], []
    for points, offsets in zip(*filled, strict=True):
        for ring in np.split(points, offsets[1:-1]):
            kinds = np.full(len(ring) - 1, len(SIDES))
            for kind, (axis, sign) in enumerate(SIDES.values()):
                bound = (x, y)[axis][-(sign > 0)]
                is_on = np.abs(ring[:, axis] - bound) < 1e-9
                ring[is_on, axis] = bound
                kinds[is_on[1:] & is_on[:-1]] = kind
            starts = np.flatnonzero(kinds != np.roll(kinds, 1)).tolist() or [0]
            loop = np.tile(as_complex(ring[:-1]), 3)
            for start, stop in pairwise([*starts, starts[0] + len(kinds)]):
                runs.append(loop[start : stop + 1])
                names.append(_NAMES[kinds[start]])
    return runs, names
