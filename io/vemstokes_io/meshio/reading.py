"""Run meshio's readers, which trust their input, so that a bad file can only raise."""

import gzip
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode, wide_encoding
from vemstokes.mesh import Mesh
from vemstokes_io.meshio.convert import from_meshio
from vemstokes_io.meshio.quirks import check_complete, check_counts, mend_result, prepared_text

_BY_NAME = {"cgns", "dolfin-xml", "exodus", "flac3d", "h5m", "hmf", "med", "medit", "stl", "ugrid"}
_AS_BYTES = {"ansys", "mdpa"}
_LARGEST_UNPACKED = 2**31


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
    with tempfile.TemporaryDirectory() as folder, quietly():
        copy = Path(folder, path.name.lower().removesuffix(".gz"))
        copy.write_bytes(data)
        if name == "dolfin-xml":
            _copy_cell_functions(path, copy)
        try:
            source = _run(reader_map[name], name, copy, path)
        except ModuleNotFoundError as error:
            raise MeshError(f"Reading {name} files needs `pip install {error.name}`.") from error
    check_complete(source, name, text)
    mend_result(source, name, text)
    return from_meshio(source, no_cells_hint="", **mesh_options)


def _run(reader: Any, name: str, copy: Path, original: Path) -> Any:
    if name in _BY_NAME:
        return reader(str(copy))
    raw = io.FileIO(copy)
    raw.name = str(original)  # included files are looked for beside it
    with _EndingFile(raw) as file:
        return reader(file if name in _AS_BYTES else io.TextIOWrapper(file, encoding="utf-8"))


def read_unpacked(path: Path) -> bytes:
    """Return the content of a file, which may be compressed with gzip."""
    if path.suffix.lower() != ".gz":
        return path.read_bytes()
    parts, size = [], 0
    with gzip.open(path) as file:
        while part := file.read(2**24):
            parts.append(part)
            size += len(part)
            if size > _LARGEST_UNPACKED:
                raise MeshError("The file unpacks to more than the limit of 2 GiB.")
    return b"".join(parts)


def _copy_cell_functions(path: Path, copy: Path) -> None:
    """Bring DOLFIN's `<mesh>_<name>.xml` along, but for facet functions, which meshio fails on."""
    for other in path.parent.iterdir():
        label = other.name.removeprefix(f"{path.stem}_")
        if label != other.name and other.suffix == ".xml" and other.is_file():
            data = other.read_bytes()
            if re.search(rb'<mesh_function[^>]*dim="2"[^>]*>\s*<entity', data):
                check_counts(data, "dolfin-xml", other)
                copy.with_name(f"{copy.stem}_{label}").write_bytes(data)
