"""The fallback for every suffix that no other format claims: meshio's formats, or the content's."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from vemstokes import plugins
from vemstokes.errors import MeshError, suggest
from vemstokes.mesh import Mesh
from vemstokes_io.common.sniffing import HEAD_BYTES, guess_format
from vemstokes_io.common.text import read_text
from vemstokes_io.meshers.netgen import read_netgen
from vemstokes_io.meshio.reading import read_with_meshio
from vemstokes_io.meshio.writing import meshio_format, write_mesh
from vemstokes_io.polygons.wkt import read_wkt

__all__ = ["read", "reader_for", "write_mesh"]

_NOT_MESHES = {
    **dict.fromkeys(
        (".vti", ".vtr", ".vts", ".vtm"),
        "Of VTK's XML files, only .vtu and .vtp are read. In ParaView, apply Merge Blocks and "
        "save the result as .vtu.",
    ),
    **dict.fromkeys(
        (".dwg", ".iges", ".igs", ".svg"),
        "This is a drawing, not a mesh. Save it as DXF or STEP, for vs.mesh.read_domain.",
    ),
    ".mphbin": "COMSOL's binary files are not read. Export the mesh as .mphtxt.",
    ".h5": "This holds only the arrays of a mesh. Read the .xdmf file that goes with it.",
    ".m": "This is a MATLAB script, not a mesh. Run it, and `save` the nodes and elements.",
}
_VOLUMES_ONLY = {"cgns", "flac3d"}
_PACKED = ("inp", "mesh", "mphtxt", "su2", "unv", "xml")  # their readers unpack gzip


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read a file whose content shows one of the registered formats, or else one of meshio's."""
    return _read_as(path, path, **mesh_options)


def reader_for(suffix: str) -> Callable[..., Mesh] | None:
    """Return the reader of a suffix that has no plugin of its own, for `format=`."""
    model = Path(f"mesh.{suffix}")

    def read_as(path: Path, **mesh_options: Any) -> Mesh:
        return _read_as(path, model, **mesh_options)

    return read_as if meshio_format(model) else None


def _read_as(path: Path, named: Path, /, **mesh_options: Any) -> Mesh:
    suffix, name = named.suffix.lower(), meshio_format(named)
    with path.open("rb") as file:
        guessed = guess_format(file.read(HEAD_BYTES))
    if suffix == ".gz" and (inner := Path(named.stem).suffix.lower()[1:]) in _PACKED:
        guessed = inner
    if guessed is not None and guessed in plugins.names("formats"):
        mesh: Mesh = plugins.load("formats", guessed).read(path, **mesh_options)
        return mesh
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
        return read_netgen(read_text(path), **mesh_options)
    if name == "wkt":
        return read_wkt(read_text(path), **mesh_options)
    return read_with_meshio(path, name, **mesh_options)
