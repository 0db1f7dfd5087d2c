"""Tell a file's format from how it starts."""

import re

from vemstokes.io.encodings import decode
from vemstokes_io.common.rows import without_comments

_SIGNATURES = {
    "mat": r"\AMATLAB \d",
    "msh": r"^[ \t]*\$(MeshFormat|NOD)\b",
    "vtk": r"\A\s*# vtk DataFile",
    "vtu": r"<VTKFile[^>]*UnstructuredGrid",
    "vtp": r"<VTKFile[^>]*PolyData",
    "xdmf": r"<Xdmf\b",
    "ply": r"\A\s*ply\s",
    "mesh": r"^[ \t]*MeshVersionFormatted\b|\A\s*MFEM ",
    "xml": r"<dolfin\b",
    "inp": r"^[ \t]*\*(heading|node|part)[ \t]*(,|$)",
    "su2": r"^[ \t]*NDIME[ \t]*=",
    "unv": r"\A\s*-1[ \t]*\n\s*(151|164|2400|2411|2420|781)[ \t]*$",
    "mphtxt": r"^[ \t]*4 Mesh[ \t]*(#|$)",
}
_AFTER_COMMENTS = {
    "off": r"\A\s*(ST)?C?N?OFF\b",
    "typ2": r"\A\s*vertices\s+\d+\s",
    "obj": r"^[ \t]*v(\s+[-+.\d]\S*){2}",
    "avs": r"\A\s*(\d+[ \t]+){4}\d+[ \t]*\n\s*\d+([ \t]+[-+.\d]\S*){3}[ \t]*$",
    "txt": r"\A\s*([a-z]\w*[ \t]*\n\s*)?\d+[ \t]*\n\s*[-+.\d]\S*[ \t]+[-+.\d]",
}
HEAD_BYTES = 2**14


def guess_format(head: bytes) -> str | None:
    """Return the name of the format of a file that starts with `head`, if it is a known one."""
    return guess_format_of_text(decode(head))


def guess_format_of_text(text: str) -> str | None:
    """Like `guess_format`, for a start that is decoded already."""
    for patterns, searched in ((_SIGNATURES, text), (_AFTER_COMMENTS, without_comments(text))):
        for name, pattern in patterns.items():
            if re.search(pattern, searched, re.IGNORECASE | re.MULTILINE):
                return name
    return None
