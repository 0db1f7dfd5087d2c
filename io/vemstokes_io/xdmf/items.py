"""Fetch the arrays that an XDMF file holds or points to."""

import math
import re
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from vemstokes.errors import MeshError
from vemstokes_io.common.hdf5 import numbers_in
from vemstokes_io.common.rows import check_count
from vemstokes_io.common.xml import count_in, parse_xml
from vemstokes_io.grids.arrays import text_array

_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u", "short": "i"}
_SIZES = {"char": 1, "uchar": 1, "short": 2}
_LONGEST_CHAIN = 8


class XdmfDocument:
    """A parsed XDMF file.

    Attributes:
        files: The file itself, and those that arrays have been read from.
    """

    def __init__(self, path: Path) -> None:
        self.root = parse_xml(path.read_bytes(), "Xdmf")
        self.files = [path]
        self._folder = path.parent

    def resolve(self, element: Element) -> Element:
        """Return the element that `element` refers to, or itself."""
        for _ in range(_LONGEST_CHAIN):
            reference = element.get("Reference")
            if reference is None:
                return element
            xpath = ((element.text or "") if reference.upper() == "XML" else reference).strip()
            try:
                found = self.root.find(re.sub(r"^(/Xdmf(?=/)|(?=/))", ".", xpath))
            except (SyntaxError, KeyError, TypeError):
                found = None
            if found is None:
                raise MeshError(f"The reference {xpath[:80]!r} leads nowhere.")
            element = found
        raise MeshError("Its references run in a circle.")

    def array(self, item: Element) -> NDArray[Any]:
        """Return the values of a <DataItem>, in the shape that it states."""
        item = self.resolve(item)
        if setting(item, "ItemType", "Type", default="uniform") != "uniform":
            raise MeshError(
                "It has a computed <DataItem> (HyperSlab, Function or the like), which is not "
                "read. Open it in ParaView and save it as .vtu."
            )
        words = item.get("Dimensions", "").split()
        if not all(word.isascii() and word.isdecimal() and len(word) < 19 for word in words):
            raise MeshError(f"A <DataItem> has the Dimensions {' '.join(words)[:40]!r}.")
        shape, text = [int(word) for word in words], (item.text or "").strip()
        match setting(item, "Format", default="xml"):
            case "xml":
                values = text_array(text, _dtype(item))
            case "hdf" | "hdf5" | "h5":
                values = self._dataset(text)
            case "binary":
                values = self._binary(item, text, math.prod(shape))
            case other:
                raise MeshError(f"A <DataItem> has the unknown Format {other[:40]!r}.")
        if shape and check_count(math.prod(shape), values.size, "numbers") < values.size:
            raise MeshError(f"A <DataItem> holds {values.size} numbers, but claims {shape}.")
        return values.reshape(shape) if shape else values

    def _file(self, name: str) -> Path:
        """Find a data file, also if it has moved with the XDMF file from the folder named."""
        for path in (self._folder / name, self._folder / PureWindowsPath(name).name):
            if path.is_file():
                self.files.append(path)
                return path
        raise MeshError(f"Its data file {name[:200]!r} is missing. Keep the two files together.")

    def _dataset(self, address: str) -> NDArray[Any]:
        import h5py

        name, _, key = address.rpartition(":")
        try:
            with h5py.File(self._file(name.strip()), "r") as file:
                values = numbers_in(file, key.strip())
        except (OSError, RuntimeError) as error:
            raise MeshError(f"Its data file {name} is truncated or damaged ({error}).") from error
        return values

    def _binary(self, item: Element, name: str, count: int) -> NDArray[Any]:
        path, dtype, start = self._file(name), _dtype(item), count_in(item, "Seek", 0)
        check_count(count, (path.stat().st_size - start) // dtype.itemsize, f"numbers in {name}")
        stored = dtype.newbyteorder(">" if setting(item, "Endian") == "big" else "<")
        return np.fromfile(path, stored, count, offset=start).astype(dtype)


def setting(element: Element, *names: str, default: str = "") -> str:
    """Return the first of these attributes that is present, in lower case."""
    return next((element.attrib[n] for n in names if n in element.attrib), default).strip().lower()


def _dtype(item: Element) -> np.dtype[Any]:
    name = setting(item, "NumberType", "DataType", default="float")
    size = _SIZES.get(name) or count_in(item, "Precision", 4)
    if name not in _KINDS or size not in (1, 2, 4, 8) or (name == "float" and size < 4):
        raise MeshError(f"A <DataItem> has the unknown number type {name[:20]!r} of {size} bytes.")
    return np.dtype(f"{_KINDS[name]}{size}")
