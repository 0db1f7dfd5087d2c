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
    "mesh": r"^[ \t]*MeshVersionFormatted\b",
}
_AFTER_COMMENTS = {
    "off": r"\A\s*(ST)?C?N?OFF\b",
    "typ2": r"\A\s*vertices\s+\d+\s",
    "obj": r"^[ \t]*v(\s+[-+.\d]\S*){2}",
    "txt": r"\A\s*\d+[ \t]*\n\s*[-+.\d]\S*[ \t]+[-+.\d]",
}
HEAD_BYTES = 2**14


def guess_format(head: bytes) -> str | None:
    """Return the name of the format of a file that starts with `head`, if it is a known one."""
    text = decode(head)
    for patterns, searched in ((_SIGNATURES, text), (_AFTER_COMMENTS, without_comments(text))):
        for name, pattern in patterns.items():
            if re.search(pattern, searched, re.IGNORECASE | re.MULTILINE):
                return name
    return None
