"""Tell the fluid from the solid in a drawing that has only lines."""

from typing import Any

import numpy as np

from vemstokes._arrays import Bools
from vemstokes._numbers import as_number, as_reals
from vemstokes.errors import MeshError
from vemstokes.mesh.curved.curves import as_complex, as_pairs
from vemstokes.mesh.domains.layout import Layout
from vemstokes.mesh.domains.strokes import Strokes
from vemstokes.mesh.domains.traces import Trace
from vemstokes.mesh.topology import label_components
from vemstokes.mesh.wording import place


def laid_out(traces: list[Trace], tolerance: Any) -> Layout:
    """Return the layout of a drawing's traces, given a user's tolerance or `None`."""
    if tolerance is not None and as_number(tolerance, "tolerance") <= 0:
        raise MeshError(f"tolerance must be positive, not {tolerance!r}.")
    return Layout.of(Strokes.of(traces), None if tolerance is None else float(tolerance))


def fluid_faces(layout: Layout, is_outline: Bools, fluid: Any, mend: str = "") -> Bools:
    """Return the faces round the points `fluid`, or else those within an odd number of outlines.

    Args:
        layout: All lines of the drawing.
        is_outline: Which of its strokes may bound the fluid.
        fluid: A user's points, or `None`.
        mend: A sentence on how to set aside lines that are no outline.
    """
    if fluid is None:
        _check_closed(layout, is_outline, is_outline, mend)
        if len(branches := np.flatnonzero(layout.degrees(is_outline) > 2)):
            raise MeshError(
                f"The outline crosses itself or branches at {_place(layout, branches[0])}, so "
                "the fluid's side is not clear. Trim it, or give a point in each area of fluid, as "
                f"fluid=[[x, y], ...]. {mend}".rstrip()
            )
        return layout.enclosed(is_outline)
    points = as_reals(fluid)
    if points is None or not points.size or points.shape[-1:] != (2,) or points.ndim > 2:
        raise MeshError(f"fluid must be a list of points [x, y], not {fluid!r:.60}.")
    points = points.reshape(-1, 2)
    areas = label_components(layout.num_faces, *layout.sides[~is_outline].T)
    chosen = areas[layout.faces_at(as_complex(points))]
    is_fluid = np.isin(areas, chosen)
    _check_closed(layout, is_outline, is_outline & is_fluid[layout.sides].any(axis=1), mend)
    if is_fluid[0]:
        raise MeshError(f"No outline encloses the fluid point {place(points[chosen.argmin()])}.")
    return is_fluid


def _check_closed(layout: Layout, is_outline: Bools, matters: Bools, mend: str) -> None:
    is_loose = layout.degrees(is_outline) == 1
    loose, nodes = np.flatnonzero(is_loose & (layout.degrees(matters) > 0)), layout.strokes.nodes
    if not len(loose):
        return
    from scipy.spatial import cKDTree

    others = np.flatnonzero(is_loose)
    gaps, nearest = cKDTree(as_pairs(nodes[others])).query(as_pairs(nodes[loose]), k=2)
    best = np.argmin(gaps[:, 1])
    found = f"a line ends at {_place(layout, loose[best])} and meets no other."
    if len(others) > 1:
        other = _place(layout, others[nearest[best, 1]])
        found += f" The nearest loose end is {gaps[best, 1]:.3g} away, at {other}."
    raise MeshError(
        f"The outline has a gap: {found} Close it in the drawing, or give a larger tolerance=. "
        f"{mend}".rstrip()
    )


def _place(layout: Layout, node: int) -> str:
    points = as_pairs(layout.strokes.nodes)
    return place(points[node] * (np.abs(points[node]) > 1e-12 * np.abs(points).max()))
