"""The errors and warnings that a user can cause."""

import difflib
import warnings
from collections.abc import Iterable
from sys import _getframe


class VemStokesError(Exception):
    """Something in the input is wrong; the message names the cause and the mend."""


class MeshError(VemStokesError):
    """A mesh, or a mesh file, cannot be used."""


class SolverError(VemStokesError):
    """A solve did not reach an answer that can be trusted."""


def warn(message: str, kind: type[Warning] = RuntimeWarning) -> None:
    """Warn at the user's own line, however deep in vemstokes the cause was found."""
    frame, level, outermost = _getframe(), 1, 1
    while frame.f_back:
        if frame.f_globals.get("__name__", "").partition(".")[0] in ("vemstokes", "vemstokes_io"):
            outermost = level
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=outermost + 1)


def suggest(name: object, valid: Iterable[object]) -> str:
    """Return a sentence that offers the valid names, the nearest to `name` first."""
    names = [str(each) for each in valid]
    if not names:
        return "There are none to choose from."
    by_folded = {each.casefold(): each for each in names}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    listed = ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
    return f"{hint}Choose from {listed}."
