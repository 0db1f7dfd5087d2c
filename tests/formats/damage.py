"""Damage files, and see what becomes of them."""

import contextlib
import warnings

import numpy as np

import vemstokes as vs


def outcome(path, data):
    """Return the mesh in a file with this content, or None if it is refused."""
    path.write_bytes(data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mesh = None
        with contextlib.suppress(vs.MeshError):
            mesh = vs.read_mesh(path)
    assert not caught
    return mesh


def corruptions(data, count):
    rng = np.random.default_rng(len(data))
    for _ in range(count):
        at = rng.integers(len(data))
        junk = [b"", b"9", b"-", b"\n", b"\xff\xff\xff\x7f", b"1e999", b"\0", rng.bytes(2)]
        patch = junk[rng.integers(len(junk))]
        yield data[:at] + patch + data[at + max(len(patch), 1) * rng.integers(2) :]
