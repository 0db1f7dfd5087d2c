"""The names of result files, and what their formats can hold."""

import os
from pathlib import Path
from urllib.parse import quote

from vemstokes import plugins
from vemstokes.errors import VemStokesError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """Return `path` with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise VemStokesError(
            f"Expected a file name first, but got a {type(path).__name__}. "
            "For meshes in memory, see vemstokes.mesh."
        )
    if "\0" in os.fspath(path):
        raise VemStokesError(f"The file name {os.fspath(path)!r} has a null character.")
    return Path(os.path.expanduser(path))


def boundary_path(path: Path) -> Path:
    """Return the file for the boundary of the results in `path`."""
    return path.with_name(f"{path.stem}_boundary{path.suffix}")


def plain_stem(path: Path) -> str:
    """Return the stem of `path`, with what readers stumble over, such as colons, as `%3A`."""
    return quote(os.fsencode(path.stem), safe="+=,()")


def data_name(path: Path) -> str:
    """Return the name of the HDF5 file that goes with the XDMF file `path`."""
    return f"{plain_stem(path)}.h5"


def highest_degree(path: Path, degree: int | None = None) -> int | None:
    """Return the format's `HIGHEST_DEGREE` of triangles, if any, and refuse a higher `degree`."""
    suffix = path.suffix.lower().removeprefix(".")
    plugin = plugins.load("formats", suffix) if suffix in plugins.names("formats") else None
    highest: int | None = getattr(plugin, "HIGHEST_DEGREE", None)
    if highest is not None and degree is not None and degree > highest:
        raise VemStokesError(
            f"Cannot write {path}: the format has no triangles above degree {highest}. "
            "Write .vtu or .pvd, or use view='continuous'."
        )
    return highest
