"""Read text in which keywords head sections of numbers."""

import re
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from vemstokes.errors import MeshError
from vemstokes_io.common.rows import as_bytes, check_count, word_starts
from vemstokes_io.common.text import parse_numbers


def keyword_sections(text: str) -> list[tuple[str, str]]:
    """Split `text` at each word that starts with a letter: (word in lower case, what follows)."""
    characters = as_bytes(text)
    starts = word_starts(characters)
    first = characters[starts] | 0x20
    data, word = characters.tobytes(), re.compile(rb"\S+")
    found = (word.match(data, at) for at in starts[(first >= ord("a")) & (first <= ord("z"))])
    words = [w for w in found if w and w[0].lower() not in (b"nan", b"inf", b"infinity")]
    ends = [*(each.start() for each in words[1:]), len(data)]
    return [
        (each[0].decode().lower(), data[each.end() : end].decode())
        for each, end in zip(words, ends, strict=False)
    ]


def counted_table(
    body: str, widths: list[int], what: str, dtype: DTypeLike = np.float64
) -> NDArray[Any]:
    """Return the table, of one of these widths, that follows its row count and fills `body`."""
    numbers = parse_numbers(body, dtype)
    if not len(numbers):
        raise MeshError(f"The file is truncated: the number of {what} is missing.")
    columns = next((w for w in widths if len(numbers) == 1 + float(numbers[0]) * w), widths[0])
    count = check_count(numbers[0], (len(numbers) - 1) // columns, what)
    if len(numbers) != 1 + count * columns:
        raise MeshError(
            f"The file claims {count} {what} of {columns} numbers each, "
            f"but {len(numbers) - 1} numbers follow."
        )
    return numbers[1:].reshape(count, columns)
