"""The variables of a MAT-file, whatever its version."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes.errors import MeshError

LARGEST_VARIABLE = 2**31  # bytes; also the limit of version 5 itself
BEST_COMPRESSION = 1100  # deflate packs no tighter than 1032 to 1
DEEPEST_STRUCT = 8


@dataclass(frozen=True)
class CellArray:
    """A cell array, or one field of a struct array. Its items are read only on demand."""

    size: int
    items: Callable[[], list[Any]]
    plain_rows: Callable[[], tuple[Ints, Floats] | None] = lambda: None

    def rows(self) -> tuple[Ints, Floats] | None:
        """Return the offsets and entries of the items, or None unless all are vectors."""
        rows = self.plain_rows()
        if rows is not None:
            return rows
        items = self.items()
        if not all(isinstance(item, np.ndarray) and item.squeeze().ndim < 2 for item in items):
            return None
        sizes = np.array([item.size for item in items], dtype=np.int64)
        return offsets_of(sizes), np.concatenate([np.empty(0), *(item.ravel() for item in items)])


Value = NDArray[Any] | str | CellArray
Variables = dict[str, Value]  # the field of a struct is named "struct.field"


def check_size(claimed: int, stored: int, name: str) -> None:
    """Refuse a variable that claims more bytes than its stored bytes can unpack to."""
    if claimed > LARGEST_VARIABLE:
        raise MeshError(f"{name} claims {claimed} bytes; the limit is 2 GiB for each variable.")
    if claimed > BEST_COMPRESSION * stored + 2**16:
        raise MeshError(
            f"The file is truncated or damaged: {name} claims {claimed} bytes, but has {stored}."
        )
