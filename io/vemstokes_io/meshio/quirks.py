"""What each of meshio's formats needs before and after its reader runs."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from vemstokes.errors import MeshError
from vemstokes_io.common.rows import check_count

# Where a header states a count. Each thing counted takes at least a byte of the file.
_COUNTS = {
    "ansys": rb"\(\s*\d*1[023]\s*\(\s*\w+\s+\w+\s+([\da-fA-F]+)",
    "avsucd": rb"\A(?:\s*#.*\n)*\s*(\d+)\s+(\d+)\s+(\d+)\s+(\d+)",
    "tecplot": rb"(?i)\b(?:N|E|NODES|ELEMENTS)\s*=\s*(\d+)",
    "ugrid": rb"\A\s*" + rb"(\d+)\s+" * 7,
}
_BRACKETS = {
    "mdpa": ("begin ", "end "),
    "stl": ("solid", "endsolid"),
}
_MEDIT_TABLES = range(4, 11)
_FORTRAN_EXPONENT = re.compile(r"(?<![\w.])(\d*\.\d*|\d+)[dD]([-+]\d+)\b")
# What changes the geometry, and meshio passes over.
_SKIPPED = {
    "nastran": (
        r"(?m)^(INCLUDE|(?:CQUAD|CQUADX[48]?|CTRIAX|CTRAX3|CPLST[NS][3468])\b|C(?:QUAD|TRIA)\w\*)",
        "Write the mesh as one file of GRID, CTRIA3, CTRIA6, CQUAD4 and CQUAD8 cards.",
    ),
    "tecplot": (r"(?ims)^[ \t]*ZONE\b.*?^[ \t]*(ZONE)\b", "Save each zone in a file of its own."),
}
_CONTINUED = re.compile(r"(?m)^((?:(CQUAD8)|CHEXA|CPENTA) [^,\n]{,66})\n( {8}.*)")
_LOCAL_GRID = re.compile(  # a CP that is neither blank nor 0, in free, small or large fields
    r"(?m)^(?:GR(?:ID\*?|DSET) *,[^,\n]*, *|(?:GRID |GRDSE).{11} {0,7}|GRID\*.{19} {0,15})[1-9]"
)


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


def check_nothing_skipped(name: str, text: str) -> None:
    """Refuse a file of which the reader would leave out, or misplace, a part."""
    if name in _SKIPPED and (found := re.search(_SKIPPED[name][0], text)):
        further = "A second " * (name == "tecplot")
        raise MeshError(f"{further}{found[1]} is not read. {_SKIPPED[name][1]}")
    if (
        name == "nastran"
        and (found := re.search(r"(?m)^CORD\w+", text))
        and _LOCAL_GRID.search(text)
    ):
        raise MeshError(
            f"Points are given in a local coordinate system ({found[0]}), which is not applied. "
            "Export them in the basic system."
        )


def check_complete(name: str, text: str) -> None:
    """Refuse a file whose end is missing, where the reader takes what it got for the whole."""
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
    if name not in ("ansys", "nastran"):  # hexadecimal numbers, and fixed columns
        text = _FORTRAN_EXPONENT.sub(r"\1e\2", text)
    if name == "avsucd":
        text = re.sub(r"#.*", "", text)
    if (
        name == "nastran"
    ):  # meshio takes a blank first field for a continuation only after 80 columns
        text = _CONTINUED.sub(lambda m: f"{m[1]:80}\n{m[3][:24] if m[2] else m[3]}", text)
    if name == "nastran" and "BEGIN BULK" not in text:  # Gmsh writes the bulk data alone
        text = f"BEGIN BULK\n{text}"
    return "".join(f"{line}\n" for line in text.split("\n") if line.strip())
