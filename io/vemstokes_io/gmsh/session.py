"""A Gmsh model of our own, which leaves a user's live one as it was."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from vemstokes.errors import MeshError

NO_GMSH = (
    "It comes with `pip install pygmsh`, except where Gmsh has no wheel, as on Linux on ARM. "
    "There, install Gmsh from conda-forge or your system's packages"
)


@contextmanager
def own_model(purpose: str, options: Mapping[str, float]) -> Iterator[Any]:
    """Yield the module `gmsh`, silent, with these options and an empty model."""
    try:
        import gmsh
        import pygmsh  # noqa: F401
    except (ImportError, OSError) as error:
        raise MeshError(
            f"{purpose} needs Gmsh, which cannot be loaded ({error}). {NO_GMSH}."
        ) from error
    if not (is_live := gmsh.isInitialized()):
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    options = {"General.Terminal": 0, "General.AbortOnError": 2, **options}
    before = {name: gmsh.option.getNumber(name) for name in options}
    current = gmsh.model.getCurrent()
    try:
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("vemstokes")
        yield gmsh
    except Exception as error:
        if type(error) is not Exception:  # which is all that Gmsh raises
            raise
        raise MeshError(f"Gmsh stopped: {str(error).rstrip('.')}.") from error
    finally:
        if is_live:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
        else:
            gmsh.finalize()
