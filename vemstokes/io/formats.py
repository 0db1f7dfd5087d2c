"""Pick the format plugin for a file.

A format is a module, or any object, registered under its file suffix. It has one or more of:

- `read(path, **options) -> Mesh`
- `read_domain(path, **options) -> Domain`, for drawings and images
- `write_mesh(path, mesh) -> None`
- `write_grid(path, grid)`, for results; it may return a list of further files that it wrote
- `open_series(path, append) -> Series`, for results in time

A reader gets every option that `read_mesh` does not take itself. If it calls them `**mesh_options`,
only its named ones and those of `Mesh` are let through.

If its triangles stop at some degree, it says so in `HIGHEST_DEGREE`. If `HOLDS_SHAPE` is true, its
`write_mesh` keeps curves, an axis and periodic sides; else it gets the mesh without them.
If reading a file runs it, the format sets `IS_SCRIPT`, and the command reads it only as geometry.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from vemstokes import plugins
from vemstokes.errors import MeshError, VemStokesError, suggest

FALLBACK = "meshio"
_PURPOSES = {
    "read": "read meshes",
    "read_domain": "read domains",
    "write_mesh": "write meshes",
    "write_grid": "write results",
}


def format_function(path: Path, function: str, name: str | None = None) -> Callable[..., Any]:
    """Return `function` of the format called `name`, or else of the one that `path` ends in."""
    suffix = path.suffix.lower().removeprefix(".")
    known = plugins.names("formats")
    if name is not None and name not in known and function == "read":
        reader_for = getattr(plugins.load("formats", FALLBACK), "reader_for", lambda _: None)
        reader: Callable[..., Any] | None = reader_for(name)
        if reader is not None:
            return reader
    chosen = name or (suffix if suffix in known else FALLBACK)
    found: Callable[..., Any] | None = getattr(plugins.load("formats", chosen), function, None)
    if found is None and function == "read" and geometry_format(path, name):
        raise MeshError(
            f"{path}: This is a drawing, an image or a Gmsh script, not a mesh. Read it with "
            "vs.mesh.read_domain, and mesh that with create_voronoi or create_triangles."
        )
    if found is None:
        raise VemStokesError(
            f"{path}: the format {name or suffix!r} cannot {_PURPOSES[function]}. "
            + suggest(suffix, formats_that(function))
        )
    return found


def format_setting(path: Path, name: str) -> Any:
    """Return an attribute of the format that `path` ends in, or None."""
    suffix = path.suffix.lower().removeprefix(".")
    plugin = plugins.load("formats", suffix) if suffix in plugins.names("formats") else None
    return getattr(plugin, name, None)


def formats_that(function: str) -> list[str]:
    """Return the suffixes of the registered formats that have `function`."""
    return [name for name in plugins.names("formats") if name != FALLBACK and _has(name, function)]


def geometry_format(path: Path, name: str | None = None) -> Any:
    """Return the format of a file if it gives domains and no meshes, or else None."""
    name = name or path.suffix.lower().removeprefix(".")
    is_geometry = _has(name, "read_domain") and not _has(name, "read")
    return plugins.load("formats", name) if is_geometry else None


def _has(name: str, function: str) -> bool:
    try:
        return hasattr(plugins.load("formats", name), function)
    except VemStokesError:
        return False
