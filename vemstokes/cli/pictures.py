"""Save the library's plots, with no display."""

from pathlib import Path
from typing import Any, NoReturn

from vemstokes._files import check_writable
from vemstokes.errors import VemStokesError, suggest

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


def check_picture(path: Path) -> None:
    """Raise unless a picture can be saved at `path`."""
    check_writable(path)
    if path.suffix.lower() not in _SUFFIXES:
        hint = suggest(path.suffix, _SUFFIXES)
        raise VemStokesError(f"Cannot write {path}: this is no kind of picture. {hint}")


def save_picture(path: Path, kind: str, subject: Any, paths: Any = None) -> None:
    """Draw a flow as one of `PICTURES` or by a scalar's name, or a mesh as "mesh"."""
    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt

    from vemstokes import plot
    from vemstokes.io.carried import paths_of, scalars_of

    axes: Any
    if kind == "mesh":
        axes = plot.mesh(getattr(subject, "mesh", subject))
    elif kind == "paths":
        axes = plot.paths(paths or paths_of(subject) or _refuse("particles", "[particles]"))
    elif kind in (scalars := scalars_of(subject)):
        axes = plot.field(scalars[kind])
    elif kind == "temperature":
        _refuse("temperature", "[heat]")
    elif kind == "vorticity":
        axes = plot.field(subject.vorticity)
    elif kind == "streamlines":
        axes = plot.streamlines(subject, levels=None)
    else:
        axes = getattr(plot, kind)(subject)
    try:
        plot.save(path, axes)
    finally:
        plt.close(axes.figure)


def _refuse(what: str, table: str) -> NoReturn:
    raise VemStokesError(f"This flow has no {what}. Solve a case with a {table} table.")
