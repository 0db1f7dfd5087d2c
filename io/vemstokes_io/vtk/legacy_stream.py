"""Step through a legacy VTK file: lines of keywords, each followed by text or binary numbers."""

import codecs
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode, wide_encoding
from vemstokes_io.common.rows import check_count
from vemstokes_io.grids.arrays import text_array

_TYPES = {"float": "f4", "double": "f8", "bit": "u1", "vtkidtype": "i4", "signed_char": "i1"}
for _name, _size in (("char", 1), ("short", 2), ("int", 4), ("long", 8)):
    _TYPES |= {_name: f"i{_size}", f"unsigned_{_name}": f"u{_size}"}
    _TYPES |= {f"vtktypeint{8 * _size}": f"i{_size}", f"vtktypeuint{8 * _size}": f"u{_size}"}
_TYPES |= {"vtktypefloat32": "f4", "vtktypefloat64": "f8"}

_ENCODING = re.compile(
    rb"(?:^|(?<=[\r\n]))[ \t]*(ASCII|BINARY)[ \t]*(?=[\r\n]\s*(?:#|DATASET))", re.I
)
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_BLANK_LINE = re.compile(rb"^[ \t\r]*$\n?", re.MULTILINE)


class Stream:
    """The part of a legacy file that follows its title."""

    def __init__(self, data: bytes) -> None:
        data = decode(data).encode() if wide_encoding(data) else data.removeprefix(codecs.BOM_UTF8)
        found = _ENCODING.search(data[:8192])
        if found is None:
            raise MeshError(
                "The file is truncated, or is not legacy VTK: it lacks the line ASCII or BINARY, "
                "followed by DATASET."
            )
        self.is_binary = found[1].upper() == b"BINARY"
        self._data, self._position = data[found.end() :], 0
        if not self.is_binary:
            text = decode(self._data).replace("\xa0", " ")
            self._data = (re.sub(r"(?<!\S)#.*", "", text) if "#" in text else text).encode()
            is_blank = np.frombuffer(b" " + self._data + b" ", dtype=np.uint8) <= ord(" ")
            self._word_ends = np.flatnonzero(is_blank[1:] > is_blank[:-1])

    def words(self, count: int | None = None) -> list[str]:
        """Return the next line that is not blank; in text, only its first `count` words."""
        line = _LINE.match(self._data, self._position)
        assert line is not None  # the pattern matches the empty string
        words = line[1][:4096].split()[:count]
        self._position = line.end()
        if count is not None and len(words) == count and not self.is_binary:
            self._position = int(self._word_ends[self._words_before(line.start(1)) + count - 1])
        return [decode(word) for word in words]

    def peek(self) -> str:
        """Return the start of the next word, in upper case, without moving on."""
        found = re.compile(rb"\s*(\S{0,32})").match(self._data, self._position)
        return found[1].decode("latin-1").upper() if found else ""

    def numbers(self, count: int, type_name: str, what: str) -> NDArray[Any]:
        """Return the next `count` numbers."""
        if type_name.lower() not in _TYPES:
            raise MeshError(f"The {what} have the unknown type {type_name[:40]!r}.")
        dtype = np.dtype(_TYPES[type_name.lower()])
        if not self.is_binary:
            values = self._text(count, dtype, what)
        elif type_name.lower() == "bit":
            values = np.unpackbits(self._binary((count + 7) // 8, dtype, what))[:count]
        else:
            values = self._binary(count, dtype, what)
        return values

    def skip_metadata(self, components: int) -> None:
        """Pass the component names and cached ranges that may follow an array."""
        if self.peek() != "METADATA":
            return
        self.words()
        if self.peek() == "COMPONENT_NAMES":
            self.words()
            self._skip_lines(components)
        end = _BLANK_LINE.search(self._data, self._position)
        self._position = end.end() if end else len(self._data)

    def skip_strings(self, count: int) -> None:
        """Pass an array of text."""
        check_count(count, len(self._data) - self._position, "strings")
        if not self.is_binary:
            self._skip_lines(count + (self._data[self._position - 1] != ord("\n")))
            return
        for _ in range(count):  # the top two bits say how many bytes the length takes
            width = 8 >> (self._binary(1, np.dtype("u1"), "strings").item() >> 6)
            start = self._position - 1
            length = int.from_bytes(self._data[start : start + width], "big") % 2 ** (8 * width - 2)
            self._position = min(start + width + length, len(self._data))

    def skip_variants(self, count: int) -> None:
        """Pass an array of variants: a line of type and value for each, in binary files too."""
        for _ in range(check_count(count, len(self._data) - self._position, "variants")):
            words = self.words()
            if not words or not words[0].isdecimal():
                raise MeshError(f"The file is truncated or damaged in a list of {count} variants.")

    def _skip_lines(self, count: int) -> None:
        for _ in range(count):
            self._position = self._data.find(b"\n", self._position) + 1 or len(self._data)

    def _words_before(self, position: int) -> int:
        return int(np.searchsorted(self._word_ends, position, side="right"))

    def _binary(self, count: int, dtype: np.dtype[Any], what: str) -> NDArray[Any]:
        held = (len(self._data) - self._position) // dtype.itemsize
        check_count(count, held, f"numbers for the {what}")
        values = np.frombuffer(self._data, dtype.newbyteorder(">"), count, self._position)
        self._position += values.nbytes
        return values.astype(dtype)

    def _text(self, count: int, dtype: np.dtype[Any], what: str) -> NDArray[Any]:
        first = self._words_before(self._position)
        check_count(count, len(self._word_ends) - first, f"numbers for the {what}")
        start = self._position
        self._position = int(self._word_ends[first + count - 1]) if count else start
        try:
            values = text_array(self._data[start : self._position].decode(), dtype)
        except MeshError as error:
            raise MeshError(f"While reading the {count} numbers of the {what}: {error}") from error
        if len(values) != count:
            raise MeshError(f"The {what} hold a sign or other character that is no number.")
        return values
