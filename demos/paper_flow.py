"""The exact Stokes flow on the unit square that Kwak and Park test with."""

import numpy as np


def velocity(x):
    (sin_x, sin_y), (cos_x, cos_y) = np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)
    return (1 - cos_x) * sin_y, -(1 - cos_y) * sin_x


def pressure(x):
    return np.exp(x[0]) - np.exp(x[1])


def force(x, viscosity=1.0):
    (sin_x, sin_y), (cos_x, cos_y) = np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)
    scale = 4 * np.pi**2 * viscosity
    return (
        scale * sin_y * (1 - 2 * cos_x) + np.exp(x[0]),
        -scale * sin_x * (1 - 2 * cos_y) - np.exp(x[1]),
    )
