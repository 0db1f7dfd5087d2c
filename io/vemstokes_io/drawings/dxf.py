"""DXF drawings, by ezdxf. Layers become names."""

import io
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Ints
from vemstokes.errors import MeshError, suggest, warn
from vemstokes.io.encodings import decode, wide_encoding
from vemstokes.mesh.domains.chords import Chords
from vemstokes.mesh.domains.domain import Domain
from vemstokes.mesh.domains.layout import Layout
from vemstokes.mesh.domains.strokes import Strokes
from vemstokes.mesh.domains.traces import Trace
from vemstokes.mesh.groups import Group
from vemstokes.mesh.topology import label_components
from vemstokes_io.drawings.entities import LINES, Contents, is_clipped
from vemstokes_io.drawings.outlines import fluid_faces, laid_out

_MEND = "Lines inside the fluid belong on layers named in lines=, and layers= leaves others out."


def read_domain(
    path: Path,
    layers: str | list[str] | None = None,
    lines: str | list[str] | None = None,
    fluid: Any = None,
    tolerance: float | None = None,
) -> Domain:
    """Read the model space of a drawing; `vs.mesh.read_domain` documents the options."""
    contents = Contents.of(document := _document(path))
    present = list(dict.fromkeys(each.layer for each in contents.lines))
    hidden = contents.hidden
    inner = _chosen("lines", lines, present)
    shown = [name for name in present if name not in hidden and name.lower() != "defpoints"]
    used = {*inner, *(shown if layers is None else _chosen("layers", layers, present))}

    def is_read(layer: str) -> bool:
        return layer in used or (layers is None and layer not in hidden)

    for layer in filter(is_read, contents.unusable):
        insert = contents.unusable[layer]
        fault = (
            "is clipped. Explode and trim" if is_clipped(insert) else "is not in this file. Bind"
        )
        raise MeshError(
            f"The block {insert.dxf.name!r} on the layer {layer!r} {fault} it in the drawing, or "
            "leave that layer out with layers=."
        )
    found = [(each.layer, each.traces()) for each in contents.lines if each.layer in used]
    if not any(traces for layer, traces in found if layer not in inner):
        raise MeshError(
            "The drawing has no outline on a layer that is shown. It is read from the model space, "
            f"from these entities: {', '.join(LINES)}. Explode hatches and regions into those."
        )
    traces = [trace for _, own in found for trace in own]
    entities = np.repeat(np.arange(len(found)), [len(own) for _, own in found])
    layer_of = np.array([layer for layer, _ in found], dtype=object)[entities]
    layout = laid_out(traces, tolerance)
    parts = {name: layout.parts_of(np.flatnonzero(layer_of == name)) for name in inner}
    is_outline = layout.parts_of(np.flatnonzero(~np.isin(layer_of, inner)))
    stroke, trace = _topmost(layout, traces, entities).T
    domain = Domain.within(
        layout,
        fluid_faces(layout, is_outline, fluid, _MEND),
        layout.parts_of(np.flatnonzero(np.isin(layer_of, inner))),
        [Group(name, None, stroke[layer_of[trace] == name]) for name in present if name in used],
        [Group(name, None, np.flatnonzero(layout.enclosed(own))) for name, own in parts.items()],
    )
    unread = [name for name in present if name not in used] if layers is None else []
    idle = [name for name in present if name in used and name not in domain.boundary_names]
    others: Counter[str] = Counter()
    for (layer, kind), count in contents.others.items():
        others[kind] += count * is_read(layer)
    wide = dict.fromkeys(each.layer for each in contents.lines if each.has_width)
    left_out = {
        "Took the centre lines of the wide polylines on": [repr(n) for n in wide if n in used],
        "Only a scale changes the units, though the header gives them as": _units(document),
        "Left out the hidden layers": list(map(repr, unread)),
        "No side of the fluid is named after the layers": list(map(repr, idle)),
        "Left out what is no line:": [f"{count:,} {kind}" for kind, count in (+others).items()],
    }
    notes = (f"{start} {', '.join(items)}." for start, items in left_out.items() if items)
    guessed = layers is None and fluid is None
    frames = _frames(layout, is_outline, stroke, layer_of[trace]) if guessed else []
    for note in frames:
        warn(note, UserWarning)
    return replace(domain, notes=(*frames, *notes))


def _frames(layout: Layout, is_outline: Bools, strokes: Ints, names: Any) -> list[str]:
    """Return a note if the outermost outline looks like a frame: only one inside it has ports."""
    keep = is_outline[strokes]
    strokes, (layers, numbers) = strokes[keep], np.unique(names[keep], return_inverse=True)
    areas = label_components(layout.num_faces, *layout.sides[~is_outline].T)
    outer = np.unique(numbers[(areas[layout.sides[strokes]] == areas[0]).any(axis=1)])
    ends = layout.strokes.ends
    loops = label_components(len(layout.strokes.nodes), *ends[is_outline].T)[ends[strokes, 0]]
    if len(outer) != 1 or np.bincount(np.unique([loops, numbers], axis=1)[0]).max() < 2:
        return []
    return [
        f"Took the outline on the layer {layers[outer[0]]!r} as the fluid's outer wall, and those "
        "within it as obstacles. If it is only a frame, say which layers to read with layers=, or "
        "give a point in the fluid with fluid=."
    ]


def _units(document: Any) -> list[str]:
    """Return the name of the header's unit, unless that is the metre or none."""
    from ezdxf.units import M, unit_name

    return [] if document.units in (0, M) else [unit_name(document.units).lower()]


def _chosen(option: str, given: Any, present: list[str]) -> list[str]:
    """Return the layers that a user names, in any case, as the drawing spells them."""
    names = [] if given is None else given if isinstance(given, list | tuple) else [given]
    spelled = {name.lower(): name for name in present}
    for name in names:
        if str(name).lower() not in spelled:
            raise MeshError(f"{option}: No line is on a layer {name!r}. {suggest(name, present)}")
    return [spelled[str(name).lower()] for name in names]


def _topmost(layout: Layout, traces: list[Trace], entities: Ints) -> Ints:
    """Return the pairs of a stroke and a trace that name it: those of its shortest entity."""
    chords = Chords.along(Strokes.of(traces))
    lengths = np.bincount(entities[chords.owners], np.abs(chords.steps))[entities]
    stroke, trace = layout.drawn.T
    shortest = np.full(len(layout.strokes), np.inf)
    np.minimum.at(shortest, stroke, lengths[trace])
    return layout.drawn.compress(lengths[trace] <= 1.001 * shortest[stroke], axis=0)


def _document(path: Path) -> Any:
    import ezdxf
    from ezdxf.filemanagement import read, readfile

    data = path.read_bytes()
    if data.startswith(b"AC10"):
        raise MeshError("This is a DWG file. Save the drawing as DXF.")
    with _quiet():
        try:
            if data.startswith(b"AutoCAD Binary DXF"):
                return readfile(path)
            return read(io.StringIO(_text(data)))
        except (ezdxf.DXFError, StopIteration) as error:
            reason = str(error).removeprefix("DXFStructureError: ").rstrip(".") or "it ends early"
            raise MeshError(f"This is no valid DXF file: {reason}.") from error


def _text(data: bytes) -> str:
    """Decode a file; if it is not in Unicode, then by the code page that its header names."""
    from ezdxf.filemanagement import dxf_stream_info

    text = _trimmed(data)
    if not wide_encoding(data) and data.decode("utf-8", "ignore").encode() != data:
        page = dxf_stream_info(io.StringIO(text)).encoding
        if page != "utf-8":
            return _trimmed(data.decode(page, "replace").encode())
    return text


def _trimmed(data: bytes) -> str:
    return "".join(f"{line.strip()}\n" for line in decode(data).strip().split("\n"))


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep ezdxf's remarks on handles and tables, which do not bear on the lines, to itself."""
    logger = logging.getLogger("ezdxf")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
