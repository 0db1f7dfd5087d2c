"""Evenly spaced nodes on triangles, in the order of VTK's Lagrange triangle.

A point z of the reference triangle is a complex number, and the corners are 0, 1 and i.
"""

import math

import numpy as np

from vemstokes._arrays import Complexes, Floats, Ints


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


def lattice_points(degree: int) -> Complexes:
    """Return the nodes of `lattice` on the reference triangle."""
    return np.asarray(lattice(degree) @ np.array([0, 1, 1j]) / degree)


def barycentric(z: Complexes) -> Floats:
    """Return the three coordinates (..., 3) of points of the reference triangle."""
    return np.stack([1 - z.real - z.imag, z.real, z.imag], axis=-1)


def bernstein(degree: int, z: Complexes) -> Floats:
    """Return at `z` (n,) the Bernstein polynomial of each node of `lattice`: (n, nodes)."""
    powers = lattice(degree)
    return np.asarray(multinomials(powers) * np.prod(barycentric(z)[:, None] ** powers, axis=2))


def bernstein_slopes(degree: int) -> Floats:
    """Return the matrices (2, lower, nodes) from coefficients to those of d/dxi and d/deta."""
    raised = lattice(degree - 1) + np.eye(3, dtype=np.int64)[:, None]
    picks = (raised[:, :, None] == lattice(degree)).all(axis=3).astype(np.float64)
    return np.asarray(degree * (picks[1:] - picks[0]))


def multinomials(powers: Ints) -> Floats:
    """Return (i + j + k)! / (i! j! k!) for each row (i, j, k)."""
    factorials = np.array([math.factorial(n) for n in range(powers[0].sum() + 1)], dtype=float)
    return np.asarray(factorials[-1] / factorials[powers].prod(axis=1))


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
