"""The exact Stokes flow on the unit square that Kwak and Park test with."""

import numpy as np

from problems import Floats


def velocity(x: Floats) -> tuple[Floats, Floats]:
    (sin_x, sin_y), (cos_x, cos_y) = np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)
    return (1 - cos_x) * sin_y, -(1 - cos_y) * sin_x


def pressure(x: Floats) -> Floats:
    return np.asarray(np.exp(x[0]) - np.exp(x[1]))


def force(x: Floats, viscosity: float = 1.0) -> tuple[Floats, Floats]:
    (sin_x, sin_y), (cos_x, cos_y) = np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)
    scale = 4 * np.pi**2 * viscosity
    return (
        scale * sin_y * (1 - 2 * cos_x) + np.exp(x[0]),
        -scale * sin_x * (1 - 2 * cos_y) - np.exp(x[1]),
    )
