"""Expand LZ4 blocks, for which Python's library has no codec."""

import numpy as np
from numpy.typing import NDArray

from vemstokes._jit import kernel


def expand_lz4(block: bytes, size: int) -> bytes:
    """Return the `size` bytes that `block` holds, or none if it is damaged."""
    out = np.empty(size, dtype=np.uint8)
    return out.tobytes() if _expand(np.frombuffer(block, dtype=np.uint8), out) == size else b""


@kernel
def _expand(block: NDArray[np.uint8], out: NDArray[np.uint8]) -> int:
    """Decode sequences of literal bytes, each but the last followed by a copy of earlier output."""
    read, written = 0, 0
    while read < len(block):
        token = np.int64(block[read])
        length, read = _length(block, read + 1, token >> 4)
        if length > min(len(block) - read, len(out) - written):
            return -1
        for i in range(length):
            out[written + i] = block[read + i]
        read, written = read + length, written + length
        if read + 2 > len(block):
            break
        distance = np.int64(block[read]) + 256 * np.int64(block[read + 1])
        length, read = _length(block, read + 2, token & 15)
        if not 0 < distance <= written or length + 4 > len(out) - written:
            return -1
        for i in range(written, written + length + 4):
            out[i] = out[i - distance]
        written += length + 4
    return written


@kernel
def _length(block: NDArray[np.uint8], read: int, nibble: np.int64) -> tuple[int, int]:
    length, more = int(nibble), nibble == 15
    while more and read < len(block):
        length += int(block[read])
        more = block[read] == 255
        read += 1
    return length, read
