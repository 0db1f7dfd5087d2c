"""The vector kernels give what NumPy does, for any shape, and write nothing beyond it."""

import numpy as np
import pytest

from vemstokes._jit import kernel
from vemstokes._lanes import at
from vemstokes.polynomials import dense
from vemstokes.polynomials.dense import ADD, SET, UPPER, add_row, by_columns, by_rows, dot


@kernel
def products(a, b, turned, shape, mode, out, other):
    dense.product(by_rows(a), by_rows(b), shape, -2.0, mode, by_rows(out))
    dense.product(by_rows(a), by_columns(turned), shape, -2.0, mode, by_rows(other))


@kernel
def rows(one, other, count):
    found = dot(at(one, 0), at(other, 0), count)
    add_row(at(one, 0), count, 3.0, at(other, 0))
    return found


def padded(matrix):
    return np.pad(matrix, (0, 3), constant_values=np.nan)


@pytest.mark.parametrize("mode", [SET, ADD, ADD | UPPER])
@pytest.mark.parametrize("seed", range(12))
def test_products_of_any_shape(seed, mode):
    rng = np.random.default_rng(seed)
    shape = tuple(int(n) for n in rng.integers(0, 20 if seed < 9 else 400, 3))
    a, b, before = (rng.normal(size=size) for size in (shape[:2], shape[1:], shape[::2]))
    outs = [np.pad(before, (0, 3), constant_values=7.0) for _ in range(2)]
    products(padded(a), padded(b), np.ascontiguousarray(padded(b).T), shape, mode, *outs)
    needed = np.triu if mode & UPPER else np.asarray
    for out in outs:
        found = out[: shape[0], : shape[2]]
        expected = (mode & ADD) * before - 2 * a @ b
        np.testing.assert_allclose(needed(found), needed(expected), rtol=0, atol=1e-11)
        assert (out[shape[0] :] == 7).all() and (out[:, shape[2] :] == 7).all()


@pytest.mark.parametrize("count", range(19))
def test_rows_of_any_length(count):
    one, other = np.random.default_rng(count).normal(size=(2, count))
    changed = np.append(one, 7.0)
    assert rows(changed, padded(other), count) == pytest.approx(one @ other)
    assert changed == pytest.approx(np.append(one + 3 * other, 7.0))
