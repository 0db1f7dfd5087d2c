"""What the time series formats have in common."""

import re
from collections.abc import Iterable
from pathlib import Path

from vemstokes._files import check_writable
from vemstokes.errors import VemStokesError
from vemstokes.io.grid import same_time
from vemstokes.io.paths import plain_stem

_STEP_FILE = re.compile(r"(\d{6,})\.(?:vtu|h5)")


class StepFolder:
    """The folder beside a series' index, with a numbered file for each write.

    A file is complete before the index names it, and is deleted only once the index no longer
    does. So the series can be read whenever the process is killed.
    """

    def __init__(self, index: Path, suffix: str) -> None:
        check_writable(index)
        self._parent, self._suffix = index.parent, suffix
        self._name = f"{plain_stem(index)}_steps"
        self._files = self._on_disk()
        self._count = max((int(Path(name).stem) + 1 for name in self._files), default=0)

    def new_file(self) -> str:
        """Return the name of an unused file, relative to the index."""
        name = f"{self._name}/{self._count:06d}{self._suffix}"
        self._count += 1
        self._files.add(name)
        return name

    def keep_only(self, used: Iterable[str]) -> None:
        """Delete the other numbered files."""
        unused = self._files.difference(used)
        for name in unused:
            check_writable(self._parent / name)
            (self._parent / name).unlink(missing_ok=True)
        self._files -= unused

    def _on_disk(self) -> set[str]:
        files = (self._parent / self._name).glob(f"*{self._suffix}")
        return {f"{self._name}/{each.name}" for each in files if _STEP_FILE.fullmatch(each.name)}


def stored_time(times: Iterable[float], time: float | None) -> float:
    """Return the one of `times` that `time` stands for, or else `time` itself."""
    wanted = float(time or 0.0)
    return next((each for each in times if same_time(each, wanted)), wanted)


def cannot_continue(path: Path, cause: object) -> VemStokesError:
    """Return the error for appending to a file that is no series of ours."""
    return VemStokesError(f"Cannot continue {path}: {cause} Choose another name, or the mode 'w'.")


def check_nothing_lost(path: Path, time: float, lost: Iterable[str]) -> None:
    """Refuse to put a step on another grid in the place of one that has further arrays."""
    if names := sorted(lost):
        raise VemStokesError(
            f"Cannot write {path}: its step at t = {time:g} is on another mesh or view, and holds "
            f"{', '.join(map(repr, names))}. Use another time or file, or call discard_after."
        )
