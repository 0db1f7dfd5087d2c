"""Write meshes with meshio."""

from pathlib import Path

import numpy as np

from vemstokes._files import atomic_path
from vemstokes.errors import MeshError, VemStokesError, suggest
from vemstokes.io.formats import formats_that
from vemstokes.mesh import Mesh
from vemstokes_io.common.writing import require_small_cells
from vemstokes_io.meshio.convert import to_meshio
from vemstokes_io.meshio.reading import quietly

_WITH_NAMES = {"abaqus", "netgen"}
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


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the cells with meshio, and the groups if the format has a place for them."""
    name = meshio_format(path)
    if name not in _WRITABLE or path.suffix.lower() == ".gz":
        suffixes = [each for each in formats_that("write_mesh") if each != "pvd"]
        suffixes += ["meshb", "bdf", "vol", "stl"]
        raise VemStokesError(
            f"Cannot write {path}: no format for meshes has this suffix. "
            + suggest(path.suffix[1:], suffixes)
        )
    write_with_meshio(path, mesh, name)


def write_with_meshio(path: Path, mesh: Mesh, name: str) -> None:
    """Write the format that meshio calls `name`."""
    import meshio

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
            if name in _WITH_NAMES:  # meshio would open the file in the locale's encoding
                with scratch.open("w", encoding="utf-8", newline="\n") as file:
                    meshio.write(file, target, file_format=name)
            else:
                meshio.write(scratch, target, file_format=name)
        except (ValueError, meshio.WriteError) as error:
            raise VemStokesError(f"Cannot write {path}: {error}") from error


def meshio_format(path: Path) -> str | None:
    """Return meshio's name for the format of the suffix."""
    from meshio import extension_to_filetypes

    for count in (2, 1):
        names = extension_to_filetypes.get("".join(path.suffixes[-count:]).lower())
        if names:
            return str(names[0])
    return None
