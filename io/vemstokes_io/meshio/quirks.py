"""What each of meshio's formats needs before and after its reader runs."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes.errors import MeshError
from vemstokes_io.common.rows import check_count

# Where a header states a count. Each thing counted takes at least a byte of the file.
_COUNTS = {
    "ansys": rb"\(\s*\d*1[023]\s*\(\s*\w+\s+\w+\s+([\da-fA-F]+)",
    "avsucd": rb"\A(?:\s*#.*\n)*\s*(\d+)\s+(\d+)\s+(\d+)\s+(\d+)",
    "dolfin-xml": rb'size="(\d+)"',
    "su2": rb"(?:NPOIN|NELEM|MARKER_ELEMS)\s*=\s*(\d+)",
    "tecplot": rb"(?i)\b(?:N|E|NODES|ELEMENTS)\s*=\s*(\d+)",
    "ugrid": rb"\A\s*" + rb"(\d+)\s+" * 7,
}
_BRACKETS = {
    "mdpa": ("begin ", "end "),
    "stl": ("solid", "endsolid"),
}
_MEDIT_TABLES = range(4, 11)
_FORTRAN_EXPONENT = re.compile(r"(?<![\w.])(\d*\.\d*|\d+)[dD]([-+]\d+)\b")
_PLANE_ELEMENT = re.compile(
    r"(type\s*=\s*)(?:CPS|CPEG?|CAX|DCAX|DC2D|AC2D|M3D|FC2D)([34689])[A-Z]*", re.IGNORECASE
)
_KNOWN_ELEMENTS = {"3": "CPS3", "4": "CPS4", "6": "CPE6", "8": "S8R", "9": "S9R5"}


def check_counts(data: bytes, name: str, path: Path) -> None:
    """Refuse a header that claims more than `data` can hold, before meshio allocates for it."""
    for found in re.finditer(_COUNTS.get(name, rb"\A(?!)"), data):
        for count in found.groups():
            check_count(int(count, 16 if name == "ansys" else 10), len(data), "items")
    if name == "medit":
        for count in _medit_counts(data):
            check_count(count, len(data), "items")
    encoding = Path(path.stem).suffix.lower()  # binary UGRID is named like wing.lb8.ugrid
    if name == "ugrid" and re.fullmatch(r"\.l?[br][48]l?", encoding) and len(data) >= 64:
        layout = "<" if encoding[1] == "l" else ">"
        layout += "4x" * ("r" in encoding) + ("7q" if encoding[-1] == "l" else "7i")
        for count in struct.unpack_from(layout, data):
            check_count(count, len(data), "items")


def check_complete(source: Any, name: str, text: str) -> None:
    """Refuse a file whose end is missing, where the reader takes what it got for the whole."""
    cells = sum(len(block) for block in source.cells)
    if name == "su2":
        claimed = sum(map(int, re.findall(r"(?:NELEM|MARKER_ELEMS)\s*=\s*(\d+)", text)))
        check_count(claimed, cells, "elements")
        markers = sum(map(int, re.findall(r"NMARK\s*=\s*(\d+)", text)))
        check_count(markers, text.count("MARKER_ELEMS"), "markers")
    if name == "dolfin-xml":
        check_count(len(source.points), len(re.findall(r"<vertex\s", text)), "vertices")
        check_count(cells, len(re.findall(r"<(?:triangle|tetrahedron)\s", text)), "cells")
    opening, closing = _BRACKETS.get(name, ("", ""))
    if closing and text.lower().count(closing) < len(re.findall(rf"(?im)^[ \t]*{opening}", text)):
        raise MeshError(f"The file is truncated: {closing!r} is missing.")


def _medit_counts(data: bytes) -> Iterator[int]:
    """Yield the counts of vertices and elements in binary Medit, whose sections are linked."""
    order = "<" if data[0] == 1 else ">"
    (version,) = struct.unpack_from(order + "i", data, 4)
    layout = struct.Struct(order + {3: "iqi", 4: "iqq"}.get(version, "iii"))
    position = 8
    while position + layout.size <= len(data):
        keyword, following, count = layout.unpack_from(data, position)
        if keyword in _MEDIT_TABLES:
            yield count
        if following <= position:
            return
        position = following


def prepared_text(text: str, name: str) -> str:
    """Return `text` without the forms that the reader trips over."""
    if name == "dolfin-xml":
        return re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)  # it may declare the old encoding
    if name not in ("ansys", "nastran"):  # hexadecimal numbers, and fixed columns
        text = _FORTRAN_EXPONENT.sub(r"\1e\2", text)
    if name == "abaqus":  # meshio knows only a few of the plane elements
        text = _PLANE_ELEMENT.sub(lambda found: found[1] + _KNOWN_ELEMENTS[found[2]], text)
        text = re.sub(r"(?m)^\*\*.*\n", "", text)
    if name == "su2":
        text = re.sub(r"%.*", "", text)
    if name == "nastran" and "BEGIN BULK" not in text:  # Gmsh writes the bulk data alone
        text = f"BEGIN BULK\n{text}"
    return "".join(f"{line}\n" for line in text.split("\n") if line.strip())


def mend_result(source: Any, name: str, text: str) -> None:
    """Mend what the reader got wrong in the `meshio.Mesh`, and add the names that it left out."""
    if name == "abaqus":
        for block in source.cells:
            if block.type == "line3":  # Abaqus has the middle node in the middle
                block.data = block.data[:, [0, 2, 1]]
    if name == "su2":
        number = 0
        for marker in re.findall(r"MARKER_TAG\s*=[ \t]*(.*\S)", text):
            number = int(marker) if marker.isdecimal() else number + 1  # as meshio counts them
            source.field_data[marker] = np.array([number, 1])
    if name == "med" and "cell_tags" in source.cell_data:
        families = source.cell_data.pop("cell_tags")
        for group in dict.fromkeys(g for groups in source.cell_tags.values() for g in groups):
            numbers = [number for number, groups in source.cell_tags.items() if group in groups]
            source.cell_sets[group] = [np.flatnonzero(np.isin(part, numbers)) for part in families]
