"""Decode the <DataArray> of VTK's XML files: text, base64 or raw, inline or appended."""

import binascii
import lzma
import re
import zlib
from bisect import bisect_right
from typing import Any, Literal
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode, wide_encoding
from vemstokes_io.common.rows import check_count
from vemstokes_io.common.xml import count_in, parse_xml
from vemstokes_io.grids.arrays import text_array

TYPES = {f"{s}Int{8 * n}": f"{s.lower() or 'i'}{n}" for s in ("", "U") for n in (1, 2, 4, 8)}
TYPES |= {"Float32": "f4", "Float64": "f8"}
_READ_TYPES = {name.lower(): code for name, code in TYPES.items()} | {"bit": "u1"}
_TEXT_TYPES = ("String", "Variant", None)  # VTK gives an array of variants no type

# How many times larger than its packed form each codec can make a block.
_LARGEST_RATIOS = {
    "vtkZLibDataCompressor": 1040,
    "vtkLZ4DataCompressor": 260,
    "vtkLZMADataCompressor": 7500,
}
_APPENDED = re.compile(rb"<AppendedData[^>]*>\s*_")


class Document:
    """One of VTK's XML files.

    Attributes:
        root: The <VTKFile> element.
    """

    def __init__(self, data: bytes) -> None:
        if wide_encoding(data):
            data = re.sub(r"<\?xml[^>]*>", "", decode(data), count=1).encode()
        self._appended = b""
        if start := _APPENDED.search(data):  # raw bytes are not XML, so they are cut out first
            end = data.rfind(b"</AppendedData>")
            if end < start.end():
                raise MeshError("The file is truncated: its <AppendedData> does not end.")
            data, self._appended = data[: start.end()] + data[end:], data[start.end() : end]
        self.root = parse_xml(data, "VTKFile")
        self._order: Literal["<", ">"] = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._header = np.dtype(self._order + ("u8" if "64" in self._get("header_type") else "u4"))
        self._compressor = self._get("compressor")
        self._is_raw = self.root.find("AppendedData[@encoding='raw']") is not None
        arrays = self.root.iterfind(".//*[@format='appended']")
        self._starts = sorted({len(self._appended), *(count_in(a, "offset") for a in arrays)})

    def array(self, element: Element, rows: int | None = None) -> NDArray[Any]:
        """Return an array, `(rows,)` or `(rows, components)`, which must have `rows` if given."""
        name, kind = element.get("Name", "points"), element.get("type", "").lower()
        if kind not in _READ_TYPES:
            raise MeshError(f"The array {name!r} has the unknown type {element.get('type')!r}.")
        dtype = np.dtype(_READ_TYPES[kind])
        components = count_in(element, "NumberOfComponents", 1)
        if element.get("format", "ascii").lower() == "ascii":
            values = text_array(_own_text(element), dtype)
        else:
            raw = self._bytes(element, name)
            values = np.frombuffer(raw, dtype.newbyteorder(self._order), len(raw) // dtype.itemsize)
            values = values.astype(dtype)
            if kind == "bit":
                values = np.unpackbits(values)[: None if rows is None else rows * components]
        held = len(values) // max(components, 1)
        rows = check_count(held if rows is None else rows, held, f"rows of {name!r}")
        if rows * components != len(values):
            raise MeshError(
                f"The array {name!r} holds {len(values)} numbers, but its header says "
                f"{rows} rows of {components}."
            )
        return values if components == 1 else values.reshape(rows, components)

    def _get(self, attribute: str) -> str:
        return self.root.get(attribute, "")

    def _bytes(self, element: Element, name: str) -> bytes:
        if element.get("format") == "appended":
            start = count_in(element, "offset")
            following = self._starts[min(bisect_right(self._starts, start), len(self._starts) - 1)]
            stored = self._appended[start:following]
            stored = stored if self._is_raw else _from_base64(stored, name)
        else:
            stored = _from_base64(_own_text(element).encode(), name)
        if not stored:
            return b""
        if self._compressor:
            return self._expand(stored, name)
        (size,), body = self._split_header(stored, 1, name)
        return body[: check_count(size, len(body), f"bytes of {name!r}")]

    def _split_header(self, stored: bytes, count: int, name: str) -> tuple[list[int], bytes]:
        check_count(count, len(stored) // self._header.itemsize, f"block sizes of {name!r}")
        numbers = np.frombuffer(stored, self._header, count)
        return numbers.tolist(), stored[numbers.nbytes :]

    def _expand(self, stored: bytes, name: str) -> bytes:
        if self._compressor not in _LARGEST_RATIOS:
            raise MeshError(f"The compressor {self._compressor!r} is unknown.")
        (count,), _ = self._split_header(stored[:8], 1, name)
        if not count:
            return b""
        (_, full, last, *packed), body = self._split_header(stored, count + 3, name)
        check_count(sum(packed), len(body), f"compressed bytes of {name!r}")
        blocks, start = [], 0
        for length, size in zip(packed, [full] * (count - 1) + [last or full], strict=True):
            check_count(size, length * _LARGEST_RATIOS[self._compressor], f"bytes of {name!r}")
            blocks.append(_expand_block(self._compressor, body[start : start + length], size))
            if len(blocks[-1]) != size:
                raise MeshError(f"The compressed data of {name!r} is damaged.")
            start += length
        return b"".join(blocks)


def is_numeric(element: Element) -> bool:
    """Return whether `element` is an array that is not of text."""
    return element.tag in ("DataArray", "Array") and element.get("type") not in _TEXT_TYPES


def _own_text(element: Element) -> str:
    return "".join([element.text or "", *(child.tail or "" for child in element)])


def _from_base64(text: bytes, name: str) -> bytes:
    """Decode base64 that may be padded midway, as when a header is encoded on its own."""
    try:
        runs = text.translate(None, b" \t\r\n").split(b"=")
        return b"".join(binascii.a2b_base64(run + b"==") for run in runs if run)
    except binascii.Error as error:
        raise MeshError(f"The base64 data of {name!r} is truncated or damaged.") from error


def _expand_block(compressor: str, block: bytes, size: int) -> bytes:
    if "LZ4" in compressor:
        from vemstokes_io.vtk.lz4 import expand_lz4

        return expand_lz4(block, size)
    codec = zlib.decompressobj() if "ZLib" in compressor else lzma.LZMADecompressor()
    try:
        expanded = codec.decompress(block, size + 1)
    except (zlib.error, lzma.LZMAError):
        return b""
    return expanded if codec.eof else b""
