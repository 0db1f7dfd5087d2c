"""The [mesh] table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes.cli.case.formulas import Formula, Vector
from vemstokes.cli.case.keys import DRAWING_KEYS, FILE_KEYS, RECTANGLE_KEYS, VORONOI_KEYS
from vemstokes.cli.case.selections import Selection
from vemstokes.cli.case.tables import Entry, Point
from vemstokes.cli.choices import DRAWING_CELLS, GENERATORS
from vemstokes.io.formats import geometry_format
from vemstokes.mesh.selection import SIDES_ALONG

Outline = tuple[Point, ...]


@dataclass(frozen=True)
class MeshFile:
    """A mesh to read, and the keywords of `read_mesh`."""

    path: Path
    options: dict[str, Any]


@dataclass(frozen=True)
class Drawing:
    """A drawing or an image to mesh.

    Attributes:
        options: The keywords of `read_domain`; `lloyd` has those of `create_voronoi`.
    """

    path: Path
    options: dict[str, Any]
    cell_type: str
    cells: int | None
    size: Formula | None
    lloyd: dict[str, Any]


@dataclass(frozen=True)
class Disc:
    """A round hole, and the sides of the polygon that stands for it among straight edges."""

    center: Point
    radius: float
    segments: int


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
    holes: tuple[Outline | Disc, ...]
    size: Formula | None
    options: dict[str, Any]


@dataclass(frozen=True)
class Curve:
    """The true shape of some edges: a circle, formulas that move a point onto it, or a guess."""

    where: Selection
    circle: tuple[Point, float] | None
    projection: Vector = ()


Source = MeshFile | Drawing | Rectangle | Voronoi


@dataclass(frozen=True)
class MeshRecipe:
    """Where a mesh comes from, and what is then done to it, in this order."""

    source: Source
    scale: Point | None
    transform: Vector | None
    dual: bool
    boundaries: dict[str, Selection]
    lines: dict[str, Selection]
    regions: dict[str, Selection]
    curves: tuple[Curve, ...]
    curved: bool | None  # None leaves the edges as the source has them
    revolved: str | None
    periodic: tuple[tuple[Selection, Selection], ...]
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
    curves = tuple(_curve(each) for each in mesh["curves"].items())
    curved = mesh["curved"].optional(Entry.flag)
    if any(not (each.circle or each.projection) for each in curves):
        if curved is False:
            raise mesh["curves"].error("Curves that are guessed need curved edges.")
        curved = True
    for hole in mesh["holes"].items() if curved and not curves else ():
        if hole["segments"]:
            raise hole["segments"].error("With curved edges, the hole is a true circle.")
    return MeshRecipe(
        source,
        mesh["scale"].optional(_scale),
        mesh["transform"].optional(Entry.vector),
        mesh["dual"].flag(),
        boundaries,
        lines,
        regions,
        curves,
        curved,
        mesh["revolved"].optional(lambda axis: axis.choice(("x", "y"))),
        _periodic(mesh["periodic"]),
        mesh["refine"].whole(0, 30) if mesh["refine"] else 0,
        mesh["refine_where"].selection(),
    )


def _source(mesh: Entry) -> Source:
    if mesh["geometry"] or (mesh["file"] and geometry_format(*_file(mesh, "file"))):
        return _drawing(mesh)
    if bool(mesh["file"]) == bool(mesh["generate"]):
        raise mesh.error(
            'Give either file = "..." or generate = "voronoi" in a [mesh] table, or a drawing as '
            'geometry = "...".'
        )
    kind = mesh["generate"].choice(GENERATORS) if mesh["generate"] else "file"
    _check_keys(mesh, kind, {"file": FILE_KEYS, "voronoi": VORONOI_KEYS}.get(kind, RECTANGLE_KEYS))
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
        _lloyd(mesh),
    )


def _check_keys(mesh: Entry, kind: str, own: tuple[str, ...]) -> None:
    for key in (*FILE_KEYS, *VORONOI_KEYS):
        if mesh[key] and key not in own:
            raise mesh[key].error(f"This has no use with a {kind} mesh, which takes {list(own)}.")


def _file(mesh: Entry, key: str) -> tuple[Path, str | None]:
    return mesh[key].path(), mesh["format"].optional(Entry.text)


def _lloyd(mesh: Entry) -> dict[str, Any]:
    return mesh.given(seed=lambda seed: seed.whole(0), iterations=lambda n: n.whole(0, 10_000))


def _drawing(mesh: Entry) -> Drawing:
    if mesh["file"] and mesh["geometry"]:
        raise mesh.error("Give either a file or a geometry.")
    path, name = _file(mesh, "geometry" if mesh["geometry"] else "file")
    if mesh["file"] and getattr(geometry_format(path, name), "IS_SCRIPT", False):
        raise mesh.error(
            f"{path} is a script, which can run any command. If you trust it, name it as geometry: "
            f'with geometry = "{path.name}" in place of file, or with --geometry.'
        )
    kind = mesh["generate"].choice(DRAWING_CELLS) if mesh["generate"] else "voronoi"
    unused = ("cells", "seed", "iterations") if kind == "triangle" else ()
    _check_keys(mesh, f"drawn {kind}", tuple(key for key in DRAWING_KEYS if key not in unused))
    size = mesh["size"].optional(Entry.formula)
    if isinstance(size, float) and mesh["size"].positive() and mesh["cells"]:
        raise mesh["size"].error("Give either the number of cells, or one size for them.")
    if mesh["options"]["scale"]:
        raise mesh["options"].error("The scale is a key of [mesh] itself.")
    options = _options(mesh["options"]) | mesh.given(format=Entry.text)
    return Drawing(path, options, kind, mesh["cells"].optional(Entry.whole), size, _lloyd(mesh))


def _periodic(periodic: Entry) -> tuple[tuple[Selection, Selection], ...]:
    """Return the pairs of sides. "x", "y" and "xy" stand for those of the bounding box."""
    items = periodic.items()
    is_pair = len(items) == 2 and not any(
        isinstance(each.value, list) or each.value in ("x", "y") for each in items
    )
    pairs: list[Entry] = []
    for each in [periodic] if is_pair else items:
        if each.value in ("x", "y", "xy"):
            pairs += [replace(each, value=list(SIDES_ALONG[axis])) for axis in each.value]
            continue
        wanted = '"x", "y", "xy" or pairs of sides, such as [["inlet", "outlet"]]'
        each.expect(isinstance(each.value, list) and len(each.value) == 2, wanted)
        pairs.append(each)
    return tuple((a.selection(), b.selection()) for a, b in map(Entry.items, pairs))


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


def _hole(hole: Entry) -> Outline | Disc:
    if hole["outline"]:
        if len(hole.mapping()) > 1:
            raise hole.error("Give either an outline, or a center and a radius.")
        return hole["outline"].points(3)
    count = hole["segments"].whole(3, 100_000) if hole["segments"] else 64
    radius = hole["radius"].positive()
    return Disc(hole["center"].point(), radius, count)


def _curve(curve: Entry) -> Curve:
    if isinstance(curve.value, str):
        curve.choice(["auto"])
        return Curve(Selection((), curve.key), None)
    where = curve.table()["where"].selection()
    if curve["auto"].flag():
        if curve["center"] or curve["radius"] or curve["projection"]:
            raise curve.error("Give either auto = true, or the curve's shape.")
        return Curve(where, None)
    if not curve["projection"]:
        return Curve(where, (curve["center"].point(), curve["radius"].positive()))
    if curve["center"] or curve["radius"]:
        raise curve.error("Give either a projection, or a center and a radius.")
    return Curve(where, None, curve["projection"].vector())
