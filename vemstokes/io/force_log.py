"""A CSV file of the forces on boundary parts, one row for each time."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Self

from vemstokes._files import atomic_path, check_writable
from vemstokes.errors import VemStokesError, suggest
from vemstokes.io.grid import same_time
from vemstokes.io.paths import PathLike, as_path
from vemstokes.mesh import Where

if TYPE_CHECKING:
    from vemstokes.flow.results.flow import Flow

Parts = str | int | Sequence[str | int] | Mapping[str, Where]


class ForceLog:
    """A CSV file of the forces on some parts, with a row for each step of a run.

    The columns are `time`, and `force_x_<name>` and `force_y_<name>` for each part.
    The file is complete after every write, and its times always increase.

    Args:
        path: The file.
        wheres: A boundary name or number, a list of them, or a dict from a label to any `where`.
        mode: "w" to start anew, or "a" to continue. The first row written then replaces the rows
            from its time on, which a restart is redoing.
    """

    def __init__(self, path: PathLike, wheres: Parts, mode: str = "w") -> None:
        if mode not in ("w", "a"):
            raise VemStokesError(f"There is no mode {mode!r}. {suggest(mode, 'wa')}")
        self._path, self._parts = as_path(path), _labelled(wheres)
        check_writable(self._path)
        self._columns = ["time", *(f"force_{d}_{name}" for name in self._parts for d in "xy")]
        self._kept = self._read() if mode == "a" and self._path.exists() else []
        self._last: float | None = None  # the time of the last row written by this log
        self._closed = False

    def write(self, flow: "Flow") -> None:
        """Add the row of `flow.time`; a steady flow counts as time 0."""
        self._check_open()
        if not hasattr(flow, "force"):
            raise VemStokesError(f"ForceLog.write takes a flow, but got a {type(flow).__name__}.")
        time = flow.time or 0.0
        if self._last is not None and time <= self._last:
            raise VemStokesError(
                f"Cannot write t = {time:g} to {self._path} after t = {self._last:g}. To redo "
                "those times, call discard_after first."
            )
        row = [time, *(float(f) for where in self._parts.values() for f in flow.force(where))]
        if self._last is None:
            earlier = [old for old in self._kept if old[0] < time and not same_time(old[0], time)]
            self._replace([*earlier, row])
        else:
            try:
                with self._path.open("a", encoding="utf-8", newline="") as file:
                    file.write(_text([row]))
            except OSError as error:
                raise VemStokesError(f"Cannot write {self._path}: {error.strerror}.") from error
        self._kept, self._last = [], time

    def discard_after(self, t: float) -> None:
        """Remove the rows later than `t`."""
        self._check_open()
        if not isinstance(t, Real) or not math.isfinite(t):
            raise VemStokesError(f"The time must be a finite number, not {t!r}.")
        rows = self._kept if self._last is None else self._read()
        self._kept, self._last = [row for row in rows if row[0] < t or same_time(row[0], t)], None
        self._replace(self._kept)

    def close(self) -> None:
        """Refuse further writes."""
        self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<ForceLog {str(self._path)!r} of {', '.join(self._parts)}>"

    def _check_open(self) -> None:
        if self._closed:
            raise VemStokesError(f"Cannot write {self._path}: it is closed. Use the mode 'a'.")

    def _replace(self, rows: list[list[float]]) -> None:
        with atomic_path(self._path) as scratch:
            scratch.write_text(_text([self._columns, *rows]), encoding="utf-8", newline="")

    def _read(self) -> list[list[float]]:
        try:
            text = self._path.read_text(encoding="utf-8-sig")
            whole = text[: text.rfind("\n") + 1] or text  # a killed run may leave half a row
            header, *rows = [row for row in csv.reader(io.StringIO(whole)) if row] or [
                self._columns
            ]
            if header != self._columns:
                raise ValueError(f"its columns are {header[:9]}, not {self._columns}")
            if any(len(row) != len(header) for row in rows):
                raise ValueError("a row has too few or too many values")
            return [[float(value) for value in row] for row in rows]
        except (OSError, ValueError, csv.Error) as error:
            raise VemStokesError(
                f"Cannot continue {self._path}: {error}. Choose another name, or the mode 'w'."
            ) from error


def _labelled(wheres: Parts) -> dict[str, Where]:
    if isinstance(wheres, Mapping) and wheres:
        return {str(label): where for label, where in wheres.items()}
    names = list(wheres) if isinstance(wheres, list | tuple) else [wheres]
    if not names or not all(isinstance(name, str | Integral) for name in names):
        raise VemStokesError(
            "A ForceLog needs one or more boundary names or numbers. Give a marker or a union of "
            'parts a label: {"body": where}.'
        )
    return {str(name): name for name in names}


def _text(rows: Sequence[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()
