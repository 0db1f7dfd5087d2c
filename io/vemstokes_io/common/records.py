"""Split a run of numbers into cells, each of which says how long it is."""

import numpy as np

from vemstokes._arrays import Ints
from vemstokes._jit import kernel
from vemstokes.errors import MeshError
from vemstokes_io.common.rows import gather

COUNT_FOLLOWS, UNKNOWN = 0, -1


def split_records(values: Ints, sizes_of_types: Ints | None = None) -> tuple[Ints, Ints, Ints]:
    """Return the first number of each record, and the offsets and entries of the records.

    A record is `n, v_1 .. v_n`. With `sizes_of_types` it starts with a type, whose entry there is
    its size, `COUNT_FOLLOWS` or `UNKNOWN`.
    """
    values = np.array(values, dtype=np.int64).ravel()
    table = np.empty(0, np.int64) if sizes_of_types is None else sizes_of_types
    heads, starts, sizes = np.empty((3, len(values)), dtype=np.int64)
    count, stop = _walk(values, table, heads, starts, sizes)
    if stop < len(values):
        raise MeshError(
            f"The list of cells is truncated or damaged at cell {count}, which starts with "
            f"{' '.join(map(str, values[stop : stop + 4]))}."
        )
    return heads[:count], *gather(values, starts[:count], sizes[:count])


@kernel
def _walk(values: Ints, table: Ints, heads: Ints, starts: Ints, sizes: Ints) -> tuple[int, int]:
    count, position = 0, 0
    while position < len(values):
        head = values[position]
        start, size = position + 1, head
        if len(table):
            size = table[head] if 0 <= head < len(table) else UNKNOWN
            if size == COUNT_FOLLOWS:
                size = values[start] if start < len(values) else UNKNOWN
                start += 1
        if size < 0 or size > len(values) - start:
            break
        heads[count], starts[count], sizes[count] = head, start, size
        count, position = count + 1, start + size
    return count, position
