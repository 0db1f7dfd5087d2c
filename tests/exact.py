"""Exact solutions and awkward meshes that several test files share."""

from types import SimpleNamespace

import numpy as np
from numpy.polynomial import polynomial as poly

import vemstokes as vs


def polynomial_flow(degree, seed=0, viscosity=1.0):
    """Return a random Stokes flow with a velocity of `degree` and a pressure one lower."""
    rng = np.random.default_rng(seed)
    powers = np.add.outer(np.arange(degree + 2), np.arange(degree + 2))
    stream = rng.normal(size=powers.shape) * (powers <= degree + 1)
    pressure = rng.normal(size=powers.shape) * (powers <= degree - 1)

    def d(c, x, along_x, along_y):
        c = poly.polyder(poly.polyder(c, along_x, axis=0), along_y, axis=1)
        return poly.polyval2d(x[0] - 0.5, x[1] - 0.5, c)

    def gradient(x):
        return np.array(
            [d(stream, x, 1, 1), d(stream, x, 0, 2), -d(stream, x, 2, 0), -d(stream, x, 1, 1)]
        )

    def force(x):
        laplacian = (
            d(stream, x, 2, 1) + d(stream, x, 0, 3),
            -d(stream, x, 3, 0) - d(stream, x, 1, 2),
        )
        return np.array([d(pressure, x, 1, 0), d(pressure, x, 0, 1)]) - viscosity * np.array(
            laplacian
        )

    return SimpleNamespace(
        velocity=lambda x: np.array([d(stream, x, 0, 1), -d(stream, x, 1, 0)]),
        pressure=lambda x: d(pressure, x, 0, 0),
        stream_function=lambda x: d(stream, x, 0, 0),
        gradient=gradient,
        force=force,
    )


def cells_of(mesh):
    return np.split(mesh.cell_vertices, mesh.cell_offsets[1:-1])


def shuffled(mesh, seed=0):
    """Return the mesh with points and cells renumbered, and cells rotated and flipped at random."""
    rng = np.random.default_rng(seed)
    new_number = rng.permutation(mesh.num_vertices)
    cells = [
        np.roll(new_number[cell], rng.integers(len(cell)))[:: rng.choice([-1, 1])]
        for cell in cells_of(mesh)
    ]
    order = rng.permutation(len(cells))
    return vs.Mesh(mesh.points[np.argsort(new_number)], [cells[i] for i in order])


def rate(errors, sizes):
    """Return the order of convergence between the last two of `errors`, at mesh `sizes`."""
    return np.log(errors[-2] / errors[-1]) / np.log(sizes[-2] / sizes[-1])
