"""Matplotlib pictures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from vemstokes.plot._axes import save
from vemstokes.plot._convergence import convergence
from vemstokes.plot._fields import field, pressure, shear_rate, speed, viscosity
from vemstokes.plot._meshes import mesh
from vemstokes.plot._paths import paths
from vemstokes.plot._streamlines import streamlines

__all__ = [
    "convergence",
    "field",
    "mesh",
    "paths",
    "pressure",
    "save",
    "shear_rate",
    "speed",
    "streamlines",
    "viscosity",
]
