"""Read text files, and parse the numbers in them."""

import gzip
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode

_LARGEST_UNPACKED = 2**31
_SENTINEL = 271828182845904
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dDqQ](?=[-+]?\d)")
_BARE_EXPONENT = re.compile(r"(\.\d+)([-+]\d{3})(?!\S)")  # Fortran prints 1e-100 as 0.1-099
_LONE_SIGN = re.compile(r"[-+]\s")  # NumPy would read "- 2" as the integer -2
_TYPOGRAPHY = {0x2212: "-", 0xA0: " ", 0x3000: " ", 0xFEFF: " "}


def read_text(path: Path) -> str:
    """Return the text of a file, whatever its encoding, with `\\n` for every line end."""
    return decode(read_unpacked(path))


def read_unpacked(path: Path, most: int | None = None) -> bytes:
    """Return the content of a file, which may be compressed with gzip, or its first bytes."""
    with path.open("rb") as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            return file.read(most)
        parts, size = [], 0
        try:
            with gzip.open(file) as unpacked:
                while (most is None or not size) and (part := unpacked.read(most or 2**24)):
                    parts.append(part)
                    size += len(part)
                    if size > _LARGEST_UNPACKED:
                        raise MeshError("The file unpacks to more than the limit of 2 GiB.")
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise MeshError(f"The packed file is truncated or damaged ({error}).") from error
    return b"".join(parts)


def parse_numbers(text: str, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return the numbers in `text`, which white space separates, as a flat array.

    Fortran exponents (`1.5D-03`) are read, and so are integers written as reals (`3.0`).

    Raises:
        MeshError: A word is no number, or does not fit an integer `dtype`.
    """
    integers = np.issubdtype(dtype, np.integer)
    exact = integers and not _LONE_SIGN.search(text)
    values = _parse(text, np.int64 if exact else np.float64)
    if values is None:
        plain = text.translate(_TYPOGRAPHY)
        values = _parse(plain.replace("D", "E").replace("d", "e"), np.float64)
        if values is None:
            plain = _BARE_EXPONENT.sub(r"\1e\2", _FORTRAN_EXPONENT.sub("e", plain))
            values = _parse(plain, np.float64)
        if values is None:
            raise MeshError(_describe_bad_word(plain))
    if not integers:
        with np.errstate(over="ignore"):
            return values.astype(dtype, copy=False)
    whole = as_integers(values)
    result = whole.astype(dtype, copy=False)
    if result is not whole and (result != whole).any():
        raise MeshError(f"The number {whole[result != whole][0]} does not fit {result.dtype}.")
    return result


def as_integers(values: NDArray[Any]) -> NDArray[np.int64]:
    """Return `values` as int64, refusing any that is no whole number."""
    if values.dtype.kind == "f":
        bad = ~(np.abs(values) < 2.0**53) | (values != np.rint(values))
        if bad.any():
            raise MeshError(f"Found {values[bad][0]:g} where a whole number belongs.")
    return values.astype(np.int64, copy=False)


def _parse(text: str, dtype: type[np.number[Any]]) -> NDArray[Any] | None:
    # Old NumPy stops at a bad word with only a warning; the sentinel shows that it got through.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            values = np.fromstring(f"{text} {_SENTINEL}", dtype=dtype, sep=" ")
    except ValueError:
        return None
    return values[:-1] if len(values) and values[-1] == _SENTINEL else None


def _describe_bad_word(text: str) -> str:
    number = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
    found = re.search(rf"(?<!\S)(?!{number}(?!\S))\S+", text, re.IGNORECASE | re.ASCII)
    if found is None:
        return "Found other text where numbers belong."
    start = max(text.rfind("\n", 0, found.start()) + 1, found.start() - 40)
    line = text[start : start + 80].partition("\n")[0].strip()
    hint = " Use decimal points, and blanks between numbers." if "," in found[0] else ""
    return f"Found {found[0][:40]!r} where a number belongs, in the line {line!r}.{hint}"
