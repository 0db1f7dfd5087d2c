"""The fallback for every suffix that no other format claims: meshio's formats, or the content's."""

from pathlib import Path
from typing import Any

import numpy as np

from vemstokes import plugins
from vemstokes._files import atomic_path
from vemstokes.errors import MeshError, VemStokesError, suggest
from vemstokes.io.encodings import decode
from vemstokes.mesh import Mesh
from vemstokes_io.common.sniffing import HEAD_BYTES, guess_format
from vemstokes_io.common.text import read_text
from vemstokes_io.common.writing import require_small_cells
from vemstokes_io.meshers.netgen import read_netgen
from vemstokes_io.meshio.convert import to_meshio
from vemstokes_io.meshio.reading import quietly, read_unpacked, read_with_meshio
from vemstokes_io.polygons.wkt import read_wkt

_NOT_MESHES = {
    ".geo": "This is a Gmsh script, not a mesh. Mesh it first, with `gmsh -2`.",
    **dict.fromkeys(
        (".vti", ".vtr", ".vts", ".vtm"),
        "Of VTK's XML files, only .vtu and .vtp are read. In ParaView, apply Merge Blocks and "
        "save the result as .vtu.",
    ),
    ".h5": "This holds only the arrays of a mesh. Read the .xdmf file that goes with it.",
    ".m": "This is a MATLAB script, not a mesh. Run it, and `save` the nodes and elements.",
}
_WITH_NAMES = {"abaqus", "netgen"}
_VOLUMES_ONLY = {"cgns", "flac3d", "tetgen"}
# Formats that meshio writes 2-D meshes in -> the most vertices of a cell, and the array for tags.
_WRITABLE = {
    "abaqus": (4, None),
    "avsucd": (4, "avsucd:material"),
    "dolfin-xml": (3, None),
    "medit": (4, "medit:ref"),
    "nastran": (4, "nastran:ref"),
    "netgen": (4, "netgen:index"),
    "stl": (3, None),
}


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read a file whose content shows one of the registered formats, or else one of meshio's."""
    with path.open("rb") as file:
        guessed = guess_format(file.read(HEAD_BYTES))
    if guessed is not None and guessed in plugins.names("formats"):
        mesh: Mesh = plugins.load("formats", guessed).read(path, **mesh_options)
        return mesh
    suffix = path.suffix.lower()
    name = _meshio_format(path)
    if name is None or name == "svg":
        raise MeshError(
            _NOT_MESHES.get(suffix)
            or "Neither the suffix nor the content shows the format. Name it with format=. "
            + suggest(suffix[1:], [each for each in plugins.names("formats") if each != "meshio"])
        )
    if name in _VOLUMES_ONLY:
        raise MeshError(
            f"Only 3-D volume meshes can be read in the format {name}, and no 2-D ones."
        )
    if name == "netgen":
        return read_netgen(decode(read_unpacked(path)), **mesh_options)
    if name == "wkt":
        return read_wkt(read_text(path), **mesh_options)
    return read_with_meshio(path, name, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the cells with meshio, and the groups if the format has a place for them."""
    import meshio

    name = _meshio_format(path)
    if name not in _WRITABLE or path.suffix.lower() == ".gz":
        suffixes = [each for each in plugins.names("formats") if each not in ("meshio", "pvd")]
        suffixes += ["inp", "avs", "xml", "meshb", "bdf", "vol", "stl"]
        raise VemStokesError(
            f"Cannot write {path}: no format for meshes has this suffix. "
            + suggest(path.suffix[1:], suffixes)
        )
    most_vertices, tag_array = _WRITABLE[name]
    require_small_cells(path, mesh, most_vertices)
    target = to_meshio(mesh)
    tags = target.cell_data.get("gmsh:physical", [np.zeros(len(b), int) for b in target.cells])
    target.point_data, target.cell_data = {}, {tag_array: tags} if tag_array else {}
    if name == "netgen":
        target.points = mesh.points
    for label in target.cell_sets if name in _WITH_NAMES else ():
        if not label.isprintable() or (name == "abaqus" and set(label) & set(",=")):
            raise MeshError(f"Cannot write {path}: the format cannot hold the name {label!r}.")
    with atomic_path(path) as scratch, quietly():
        try:
            meshio.write(scratch, target, file_format=name)
        except (ValueError, meshio.WriteError) as error:
            raise VemStokesError(f"Cannot write {path}: {error}") from error


def _meshio_format(path: Path) -> str | None:
    from meshio import extension_to_filetypes

    for count in (2, 1):
        names = extension_to_filetypes.get("".join(path.suffixes[-count:]).lower())
        if names:
            return str(names[0])
    return None
