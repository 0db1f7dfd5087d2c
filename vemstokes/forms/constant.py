"""Constants whose values can change after a form is written."""

import numpy as np
import ufl
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.mesh.ufl_domain import ufl_domain


class Constant(ufl.Constant):  # type: ignore[misc]
    """A number, vector or tensor in a form.

    Args:
        mesh: The mesh of the form.
        value: The first value, which fixes the shape.
    """

    def __init__(self, mesh: Mesh, value: ArrayLike) -> None:
        if not isinstance(mesh, Mesh):
            raise VemStokesError(
                f"Constant takes a mesh and then a value, but got a {type(mesh).__name__} first."
            )
        self._value = _as_value(value)
        super().__init__(ufl_domain(mesh), self._value.shape)

    @property
    def value(self) -> Floats:
        """The value. Every assembly and solve reads it afresh."""
        return self._value

    @value.setter
    def value(self, value: ArrayLike) -> None:
        given = _as_value(value)
        if given.shape != self._value.shape:
            raise VemStokesError(
                f"The constant has the shape {self._value.shape}, not {given.shape}."
            )
        self._value[...] = given

    def __float__(self) -> float:
        return float(self._value)


def _as_value(value: ArrayLike) -> Floats:
    array = as_reals(value)
    if array is None or not np.isfinite(array).all() or isinstance(value, bool):
        raise VemStokesError(f"A constant must be made of finite real numbers, not {value!r}.")
    return array.copy()
