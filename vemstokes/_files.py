"""Write files so that a reader never sees half of one."""

import csv
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vemstokes.errors import VemStokesError

_inputs: set[Path] = set()


def remember_input(path: Path) -> None:
    """Note that `path` was read as an input, so that no output of this process replaces it."""
    _inputs.add(path.resolve())


def check_writable(path: Path) -> None:
    """Raise unless an output can be written at `path`. Missing folders count as writable."""
    target = path.resolve()
    if target in _inputs:
        raise VemStokesError(f"Cannot write {path}: it was read as an input. Choose another name.")
    if os.path.isdir(target):
        raise VemStokesError(f"Cannot write {path}: it is a folder. Add a file name.")
    folder = next(parent for parent in target.parents if os.path.exists(parent))
    if not folder.is_dir():
        raise VemStokesError(f"Cannot write {path}: {folder} is a file, not a folder.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise VemStokesError(f"Cannot write {path}: the folder {folder} is read-only.")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    check_writable(path)
    target = path.resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise VemStokesError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Path:
    """Write a table, and return `path`."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    return path
