"""The formats that share the suffix .msh with Gmsh's."""

import re
from pathlib import Path
from typing import Any

from vemstokes.errors import MeshError
from vemstokes.mesh import Mesh
from vemstokes_io.common.rows import without_comments
from vemstokes_io.common.text import read_text
from vemstokes_io.meshers import medit
from vemstokes_io.meshers.fluent import read_fluent
from vemstokes_io.meshers.freefem import read_freefem
from vemstokes_io.meshio.reading import read_with_meshio


def read_other_msh(path: Path, **mesh_options: Any) -> Mesh:
    """Read a mesh of Fluent, FreeFEM or BAMG."""
    text = read_text(path)
    head = without_comments(text[:4096]).lstrip()
    if head.startswith("("):
        if re.search(r"\(\s*13\s*\(", text) and "End of Binary Section" not in text:
            return read_fluent(text, **mesh_options)
        return read_with_meshio(path, "ansys", **mesh_options)
    if head.startswith("MeshVersionFormatted"):
        return medit.read(path, **mesh_options)
    if re.match(r"\d+[ \t]+\d+[ \t]+\d+[ \t]*\n", head):
        return read_freefem(text, **mesh_options)
    raise MeshError(
        "There is no $MeshFormat: the file is truncated, or is no mesh of Gmsh, Fluent or FreeFEM. "
        "A Gmsh script must be meshed first, with `gmsh -2`."
    )
