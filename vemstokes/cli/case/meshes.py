"""The [mesh] table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes.cli.case.formulas import Formula, Vector
from vemstokes.cli.case.keys import FILE_KEYS, RECTANGLE_KEYS, VORONOI_KEYS
from vemstokes.cli.case.selections import Selection
from vemstokes.cli.case.tables import Entry, Point
from vemstokes.cli.choices import GENERATORS

Outline = tuple[Point, ...]


@dataclass(frozen=True)
class MeshFile:
    """A mesh to read, and the keywords of `read_mesh`."""

    path: Path
    options: dict[str, Any]


@dataclass(frozen=True)
class Rectangle:
    """A structured mesh to generate."""

    cell_type: str
    shape: tuple[int, int]
    box: Outline


@dataclass(frozen=True)
class Voronoi:
    """A Voronoi mesh to generate. An `outline` of two points is a box."""

    cells: int
    outline: Outline
    holes: tuple[Outline, ...]
    size: Formula | None
    options: dict[str, Any]


@dataclass(frozen=True)
class Curve:
    """The true shape of some edges: a circle, or formulas that move a point onto it."""

    where: Selection
    circle: tuple[Point, float] | None
    projection: Vector = ()


@dataclass(frozen=True)
class MeshRecipe:
    """Where a mesh comes from, and what is then done to it, in this order."""

    source: MeshFile | Rectangle | Voronoi
    scale: Point | None
    transform: Vector | None
    dual: bool
    boundaries: dict[str, Selection]
    lines: dict[str, Selection]
    regions: dict[str, Selection]
    curves: tuple[Curve, ...]
    refine: int
    refine_where: Selection


def read_recipe(mesh: Entry) -> MeshRecipe:
    """Read the [mesh] table."""
    source = _source(mesh.table())
    boundaries, lines, regions = (
        {name: where.selection() for name, where in mesh[key].named()}
        for key in ("boundaries", "lines", "regions")
    )
    if mesh["refine_where"] and not mesh["refine"]:
        raise mesh.error("refine_where needs refine, the number of times to split those cells.")
    return MeshRecipe(
        source,
        mesh["scale"].optional(_scale),
        mesh["transform"].optional(Entry.vector),
        mesh["dual"].flag(),
        boundaries,
        lines,
        regions,
        tuple(_curve(each.table()) for each in mesh["curves"].items()),
        mesh["refine"].whole(0, 30) if mesh["refine"] else 0,
        mesh["refine_where"].selection(),
    )


def _source(mesh: Entry) -> MeshFile | Rectangle | Voronoi:
    if bool(mesh["file"]) == bool(mesh["generate"]):
        raise mesh.error('Give either file = "..." or generate = "voronoi" in a [mesh] table.')
    kind = mesh["generate"].choice(GENERATORS) if mesh["generate"] else "file"
    own = {"file": FILE_KEYS, "voronoi": VORONOI_KEYS}.get(kind, RECTANGLE_KEYS)
    for key in (*FILE_KEYS, *VORONOI_KEYS):
        if mesh[key] and key not in own:
            raise mesh[key].error(f"This has no use with a {kind} mesh, which takes {list(own)}.")
    if kind == "file":
        return MeshFile(
            mesh["file"].path(), _options(mesh["options"]) | mesh.given(format=Entry.text)
        )
    box = _box(mesh["box"]) if mesh["box"] else ((0.0, 0.0), (1.0, 1.0))
    if kind != "voronoi":
        cells = mesh["cells"]
        if not isinstance(cells.value, list) or len(cells.value) != 2:
            raise cells.error(f"A {kind} mesh needs two counts, along x and y, such as [20, 10].")
        nx, ny = (each.whole() for each in cells.items())
        return Rectangle(kind, (nx, ny), box)
    if mesh["box"] and mesh["outline"]:
        raise mesh.error("Give either a box or an outline.")
    if isinstance(mesh["size"].optional(Entry.formula), float):
        raise mesh["size"].error("This grades the cells, so it must vary; `cells` sets their size.")
    return Voronoi(
        mesh["cells"].whole(),
        mesh["outline"].points(3) if mesh["outline"] else box,
        tuple(_hole(each.table()) for each in mesh["holes"].items()),
        mesh["size"].optional(Entry.formula),
        mesh.given(seed=lambda seed: seed.whole(0), iterations=lambda n: n.whole(0, 10_000)),
    )


def _options(options: Entry) -> dict[str, Any]:
    """Return the reader's keywords, which it checks itself but for the truth of any text."""
    if options["path"] or options["format"]:
        raise options.error("The file and its format are keys of [mesh] itself.")
    return options.mapping() | options.given(repair=Entry.flag, weld=Entry.flag)


def _scale(scale: Entry) -> Point:
    if isinstance(scale.value, list) and len(scale.value) != 2:
        raise scale.error("Give one factor, or one for x and one for y.")
    factors = tuple(each.positive() for each in scale.items())
    return factors[0], factors[-1]


def _box(box: Entry) -> Outline:
    corners = box.points(2)
    if len(corners) != 2 or not np.less(*corners).all():
        raise box.error("Give the lower left corner, and then the upper right one.")
    return corners


def _hole(hole: Entry) -> Outline:
    if hole["outline"]:
        if len(hole.mapping()) > 1:
            raise hole.error("Give either an outline, or a center and a radius.")
        return hole["outline"].points(3)
    count = hole["segments"].whole(3, 100_000) if hole["segments"] else 64
    angles = 2 * np.pi * np.arange(count) / count
    arms = hole["radius"].positive() * np.column_stack([np.cos(angles), np.sin(angles)])
    return tuple(map(tuple, np.add(hole["center"].point(), arms).tolist()))


def _curve(curve: Entry) -> Curve:
    where = curve["where"].selection()
    if not curve["projection"]:
        return Curve(where, (curve["center"].point(), curve["radius"].positive()))
    if curve["center"] or curve["radius"]:
        raise curve.error("Give either a projection, or a center and a radius.")
    return Curve(where, None, curve["projection"].vector())
