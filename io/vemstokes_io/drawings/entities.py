"""The lines of DXF entities, seen from above."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from vemstokes._arrays import Complexes, Floats
from vemstokes.errors import MeshError
from vemstokes.mesh.domains.traces import Trace, arc, curve, line

LINES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")

_MOST_ENTITIES = 1_000_000
_LEVEL = 1e-6  # the slope above which a line leaves the plane


@dataclass(frozen=True)
class Placed:
    """An entity, with its layer and the `ezdxf.math.Matrix44` of the blocks that it lies in."""

    entity: Any
    layer: str
    matrix: Any

    def traces(self) -> list[Trace]:
        """Return its lines. It must be one of the `LINES`."""
        entity, dxf, kind = self.entity, self.entity.dxf, self.entity.dxftype()
        if kind == "LINE":
            return [line(*self._points([dxf.start, dxf.end]))]
        if kind in ("ARC", "CIRCLE"):
            start, end = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
            axes = entity.ocs().ux * abs(dxf.radius), entity.ocs().uy * abs(dxf.radius)
            return self._arc(entity.ocs().to_wcs(dxf.center), *axes, *np.radians([start, end]))
        if kind == "ELLIPSE":
            axes = dxf.major_axis, entity.minor_axis
            return self._arc(dxf.center, *axes, dxf.start_param, dxf.end_param)
        return self._spline() if kind == "SPLINE" else self._polyline()

    @property
    def has_width(self) -> bool:
        """Whether it is a polyline that is drawn as a band."""
        return bool(getattr(self.entity, "has_width", False))

    def _points(self, points: Iterable[Any]) -> Complexes:
        x, y, z = np.array([p.xyz for p in self.matrix.transform_vertices(points)]).reshape(-1, 3).T
        if len(z) and np.ptp(z) > _LEVEL * (np.ptp(x) + np.ptp(y)) > 0:
            raise MeshError(
                f"The {self.entity.dxftype()} at ({x[0]:.8g}, {y[0]:.8g}), on the layer "
                f"{self.layer!r}, is not parallel to the x-y plane. Flatten the drawing."
            )
        return np.asarray(x + 1j * y)

    def _arc(self, center: Any, major: Any, minor: Any, start: float, end: float) -> list[Trace]:
        middle, a, b = self._points([center, center + major, center + minor])
        sweep = (end - start) % (2 * np.pi)
        if abs(end - start) > np.pi and min(sweep, 2 * np.pi - sweep) < 1e-6:  # 2 pi, rounded
            sweep = 2 * np.pi
        return arc(middle, a - middle, b - middle, start, sweep) if sweep else []

    def _spline(self) -> list[Trace]:
        from scipy.interpolate import BSpline

        entity = self.entity
        if entity.closed and not entity.control_point_count() and entity.fit_point_count() > 2:
            return self._loop_through(np.array(entity.fit_points))
        tool = entity.construction_tool()
        points, knots = self._points(tool.control_points), np.array(tool.knots())
        weights = np.array(tool.weights() or np.ones(len(points)))
        spline = BSpline(
            knots, np.column_stack([(points - points[0]) * weights, weights]), tool.degree
        )

        def path(t: Floats) -> Complexes:
            return np.asarray(points[0] + np.divide(*spline(t).T))

        return curve(path, np.unique(knots[tool.degree : len(points) + 1]))

    def _loop_through(self, points: Floats) -> list[Trace]:
        """Return the closed cubic by chord length, as CAD programs do; ezdxf leaves it open."""
        from scipy.interpolate import CubicSpline

        points = points[np.any(points != np.roll(points, -1, axis=0), axis=1)]
        loop = np.vstack([points, points[:1]])
        if len(loop) < 3:
            return []
        knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(loop, axis=0), axis=1)))
        return curve(CubicSpline(knots, self._points(loop), bc_type="periodic"), knots)

    def _polyline(self) -> list[Trace]:
        from ezdxf.math import Vec3

        entity = self.entity
        if entity.dxftype() == "LWPOLYLINE":
            corners = [(Vec3(x, y), bulge) for x, y, bulge in entity.get_points("xyb")]
        else:  # without the frame of a fitted spline
            vertices = (v.dxf for v in entity.vertices if not v.dxf.flags & 16)
            corners = [(vertex.location, vertex.bulge) for vertex in vertices]
        is_3d = getattr(entity, "is_3d_polyline", False)
        to_world = Vec3 if is_3d else entity.ocs().to_wcs
        traces: list[Trace] = []
        for (a, bulge), (b, _) in pairwise(corners + corners[:1] * entity.is_closed):
            if abs(bulge) < 1e-7 or is_3d:
                traces.append(line(*self._points([to_world(a), to_world(b)])))
                continue
            # A bulge is the tangent of a quarter of the arc's angle.
            center = (a + b) / 2 + (b - a).orthogonal() * (1 / bulge - bulge) / 4
            ends = (center, a, center + (a - center).orthogonal())
            middle, p, q = self._points(map(to_world, ends))
            traces += arc(middle, p - middle, q - middle, 0, 4 * np.arctan(bulge))
        return traces


@dataclass
class Contents:
    """All that a drawing's model shows, with its blocks unpacked.

    Attributes:
        lines: The entities that are lines.
        others: The layer and the kind of all other entities.
        hidden: The layers that are frozen or switched off.
        unusable: For each layer that has one, an insert whose lines are not known.
    """

    lines: list[Placed] = field(default_factory=list)
    others: Counter[tuple[str, str]] = field(default_factory=Counter)
    hidden: set[str] = field(default_factory=set)
    unusable: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, document: Any) -> "Contents":
        """Unpack an `ezdxf` document."""
        from ezdxf.math import Matrix44

        table = {_plain(each.dxf.name): each for each in document.layers}
        contents = cls(hidden={n for n, each in table.items() if each.is_off() or each.is_frozen()})
        layers = {name.lower(): name for name in table}
        frozen = {name.lower() for name, each in table.items() if each.is_frozen()} - {"0"}
        found = _unpacked(document.modelspace(), "0", Matrix44(), (), frozen)
        for count, (entity, name, matrix) in enumerate(found):
            if count > _MOST_ENTITIES:
                raise MeshError(f"The drawing has more than {_MOST_ENTITIES:,} entities.")
            layer, kind = layers.setdefault(name.lower(), name), entity.dxftype()
            if kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
                kind = "MESH"
            if kind in LINES:
                contents.lines.append(Placed(entity, layer, matrix))
            elif matrix is None:
                contents.unusable[layer] = entity
            elif kind != "INSERT":
                contents.others[layer, kind] += 1
        return contents


def is_clipped(insert: Any) -> bool:
    """Tell whether an insert shows only a part of its block."""
    if not insert.has_extension_dict:
        return False
    filters = insert.get_extension_dict().get("ACAD_FILTER")
    clip = None if filters is None else filters.get("SPATIAL")
    return clip is not None and bool(clip.dxf.get("is_clipping_enabled", 1))


def _plain(name: str) -> str:
    """Return a name without the escapes of old files, such as \\U+00E9."""
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    return str(decode_dxf_unicode(name)).strip()


def _unpacked(
    entities: Iterable[Any], outer: str, matrix: Any, blocks: tuple[str, ...], frozen: set[str]
) -> Iterator[tuple[Any, str, Any]]:
    for entity in entities:
        if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
            continue
        layer = _plain(entity.dxf.layer) if entity.dxf.is_supported("layer") else "0"
        # In a block, layer 0 stands for the insert's; and freezing that hides all of the block.
        layer = outer if layer == "0" or outer.lower() in frozen else layer
        if entity.dxftype() != "INSERT":
            yield entity, layer, matrix
            continue
        name, block = entity.dxf.name, entity.block()
        if block is None or block.block_record.is_xref or is_clipped(entity):
            yield entity, layer, None
            continue
        if name in blocks:
            raise MeshError(f"The block {name!r} holds itself.")
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            yield copy, layer, matrix
            yield from _unpacked(block, layer, copy.matrix44() * matrix, (*blocks, name), frozen)
