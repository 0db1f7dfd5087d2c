"""Evenly spaced nodes on triangles, in the order of VTK's Lagrange triangle."""

import numpy as np

from vemstokes._arrays import Floats, Ints


def lattice(degree: int) -> Ints:
    """Return `(n, 3)` barycentric coordinates times `degree`: corners, sides, then the inside."""
    if degree <= 0:
        return np.zeros((int(degree == 0), 3), dtype=np.int64)
    corners, steps = np.eye(3, dtype=np.int64), np.arange(1, degree)[:, None]
    sides = [(degree - steps) * corners[i] + steps * corners[(i + 1) % 3] for i in range(3)]
    return np.vstack([degree * corners, *sides, lattice(degree - 3) + 1])


def small_triangles(degree: int) -> Ints:
    """Return the `(degree**2, 3)` counter-clockwise triangles between the nodes of `lattice`."""
    nodes = lattice(degree)
    at = np.full((degree + 1, degree + 1), -1)
    at[nodes[:, 1], nodes[:, 2]] = np.arange(len(nodes))
    upright = np.stack([at[:-1, :-1], at[1:, :-1], at[:-1, 1:]], axis=-1)
    inverted = np.stack([at[1:, :-1], at[1:, 1:], at[:-1, 1:]], axis=-1)
    triangles = np.vstack([upright.reshape(-1, 3), inverted.reshape(-1, 3)])
    inside: Ints = triangles[(triangles >= 0).all(axis=1)]
    return inside


def interpolation(coarse: int, fine: int) -> Floats:
    """Return the matrix from a polynomial's values on one `lattice` to those on another."""
    powers = lattice(coarse)
    at_coarse, at_fine = (
        np.prod((lattice(degree)[:, None] / degree) ** powers, axis=2) for degree in (coarse, fine)
    )
    return np.asarray(np.linalg.solve(at_coarse.T, at_fine.T).T, dtype=np.float64)


def shared_nodes(triangles: Ints, num_vertices: int, degree: int) -> Ints:
    """Number each triangle's `lattice` so that neighbours agree: vertices, sides, insides."""
    if degree == 1:
        return triangles
    heads = np.roll(triangles, -1, axis=1)
    keys = np.minimum(triangles, heads) * num_vertices + np.maximum(triangles, heads)
    distinct, sides = np.unique(keys.ravel(), return_inverse=True)
    ranks = np.arange(degree - 1)
    along = np.where((triangles < heads)[..., None], ranks, ranks[::-1])
    on_sides = num_vertices + (degree - 1) * sides.reshape(-1, 3, 1) + along
    count, each = len(triangles), (degree - 1) * (degree - 2) // 2
    inside = num_vertices + (degree - 1) * len(distinct) + np.arange(count * each)
    return np.hstack([triangles, on_sides.reshape(count, -1), inside.reshape(count, each)])
