"""Save the library's plots, with no display."""

from pathlib import Path
from typing import Any

from vemstokes._files import check_writable
from vemstokes.errors import VemStokesError, suggest

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


def check_picture(path: Path) -> None:
    """Raise unless a picture can be saved at `path`."""
    check_writable(path)
    if path.suffix.lower() not in _SUFFIXES:
        hint = suggest(path.suffix, _SUFFIXES)
        raise VemStokesError(f"Cannot write {path}: this is no kind of picture. {hint}")


def save_picture(path: Path, kind: str, subject: Any) -> None:
    """Draw a flow as one of `PICTURES`, or a mesh as "mesh"."""
    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt

    from vemstokes import plot

    axes: Any
    if kind == "mesh":
        axes = plot.mesh(getattr(subject, "mesh", subject))
    else:
        axes = (
            plot.field(subject.vorticity) if kind == "vorticity" else getattr(plot, kind)(subject)
        )
    try:
        plot.save(path, axes)
    finally:
        plt.close(axes.figure)
