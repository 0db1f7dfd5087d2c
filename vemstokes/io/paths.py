"""The names of result files, and what their formats can hold."""

import hashlib
import os
import re
from pathlib import Path
from urllib.parse import quote

from vemstokes.errors import VemStokesError
from vemstokes.io.formats import format_setting

PathLike = str | os.PathLike[str]

_LONGEST_STEM = 255 - len("_steps")  # file systems allow 255 bytes


def as_path(path: PathLike) -> Path:
    """Return `path` with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise VemStokesError(f"Expected a file name first, not {type(path).__name__}.")
    if "\0" in os.fspath(path):
        raise VemStokesError(f"The file name {os.fspath(path)!r} has a null character.")
    return Path(os.path.expanduser(path))


def boundary_path(path: Path) -> Path:
    """Return the file for the boundary of the results in `path`."""
    return path.with_name(f"{path.stem}_boundary{path.suffix}")


def plain_stem(path: Path) -> str:
    """Return the stem of `path`, with what readers stumble over, such as colons, as `%3A`.

    If that is too long for a file name, it is cut, and a digest keeps it apart from others.
    """
    stem = os.fsencode(path.stem)
    plain = quote(stem, safe="+=,()")
    if len(plain) <= _LONGEST_STEM:
        return plain
    return f"{re.sub('%.?$', '', plain[:96])}-{hashlib.sha256(stem).hexdigest()[:16]}"


def data_name(path: Path) -> str:
    """Return the name of the HDF5 file that goes with the XDMF file `path`."""
    return f"{plain_stem(path)}.h5"


def highest_degree(path: Path, degree: int | None = None) -> int | None:
    """Return the format's `HIGHEST_DEGREE` of triangles, if any, and refuse a higher `degree`."""
    highest: int | None = format_setting(path, "HIGHEST_DEGREE")
    if highest is not None and degree is not None and degree > highest:
        raise VemStokesError(
            f"Cannot write {path}: the format has no triangles above degree {highest}. "
            "Write .vtu or .pvd, or use view='continuous'."
        )
    return highest
