"""Run meshio's readers, which trust their input, so that a bad file can only raise."""

import io
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode, wide_encoding
from vemstokes.mesh import Mesh
from vemstokes_io.common.text import read_unpacked
from vemstokes_io.meshio.convert import from_meshio
from vemstokes_io.meshio.quirks import (
    check_complete,
    check_counts,
    check_nothing_skipped,
    prepared_text,
)

_BY_NAME = {"cgns", "exodus", "flac3d", "h5m", "hmf", "medit", "stl", "ugrid"}
_AS_BYTES = {"ansys", "mdpa"}


class _EndingFile(io.BufferedReader):
    """Raises when it is read again and again at its end, where some readers would loop for ever."""

    _reads_at_end = 0

    def read(self, size: int | None = -1, /) -> bytes:
        return self._counted(super().read(size))

    def read1(self, size: int = -1, /) -> bytes:
        return self._counted(super().read1(size))

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._counted(super().readline(size))

    def _counted(self, data: bytes) -> bytes:
        self._reads_at_end = 0 if data else self._reads_at_end + 1
        if self._reads_at_end > 100:
            raise MeshError("The file is truncated: it ends in the middle of a section.")
        return data


@contextmanager
def quietly() -> Iterator[None]:
    """Keep meshio's prints and warnings from the terminal."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def read_with_meshio(path: Path, name: str, **mesh_options: Any) -> Mesh:
    """Read a file in the format that meshio calls `name`, through a copy in plain UTF-8."""
    from meshio._helpers import reader_map  # meshio.read would exit on a bad file

    data = read_unpacked(path)
    text = ""
    if wide_encoding(data) or b"\0" not in data:
        text = prepared_text(decode(data), name)
        data = text.encode()
    check_counts(data, name, path)
    check_nothing_skipped(name, text)
    with tempfile.TemporaryDirectory() as folder, quietly():
        copy = Path(folder, "mesh" + "".join(path.suffixes[-3:]).lower().removesuffix(".gz"))
        copy.write_bytes(data)
        try:
            source = _run(reader_map[name], name, copy)
        except ModuleNotFoundError as error:
            raise MeshError(f"Reading {name} files needs `pip install {error.name}`.") from error
    check_complete(name, text)
    return from_meshio(source, no_cells_hint="", **mesh_options)


def _run(reader: Any, name: str, copy: Path) -> Any:
    if name in _BY_NAME:
        return reader(str(copy))
    with _EndingFile(io.FileIO(copy)) as file:
        return reader(file if name in _AS_BYTES else io.TextIOWrapper(file, encoding="utf-8"))
