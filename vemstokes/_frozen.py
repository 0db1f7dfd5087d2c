"""Objects that refuse a change, where it could not reach all that has been computed from them."""

import functools
import sys
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from vemstokes.errors import VemStokesError

Value = TypeVar("Value")


if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Without Python 3.11's lock, which all objects share, and a forked child may never get."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


class FrozenError(VemStokesError, AttributeError):
    """An attribute cannot be changed."""


def read_only(value: Value) -> Value:
    """Return an array as a view that cannot be written to, and anything else as it is.

    Numba compiles a kernel anew for such arrays, so an argument should be one always or never.
    """
    if not isinstance(value, np.ndarray) or not value.flags.writeable:
        return value
    view = value.view()
    view.flags.writeable = False
    return view


def frozen_property(compute: Callable[[Any], Value]) -> "cached_property[Value]":
    """Like `cached_property`, for an array that must stay as it was computed."""
    return cached_property(wraps(compute)(lambda self: read_only(compute(self))))


class Frozen:
    """Each public attribute is set once, and arrays are read-only. Pickles leave caches out."""

    _mend: ClassVar[str] = "Make a new one."
    _changeable: ClassVar[tuple[str, ...]] = ()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self) or hasattr(getattr(type(self), name, None), "__get__"):
            self._check_changeable(name)
        super().__setattr__(name, value if name.startswith("_") else read_only(value))

    def __delattr__(self, name: str) -> None:
        self._check_changeable(name)
        super().__delattr__(name)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            vars(self)[name] = value if name.startswith("_") else read_only(value)

    def amended(self, **attributes: Any) -> Self:
        """Return a copy with other values for attributes on which no cached one depends."""
        copy = object.__new__(type(self))
        copy.__setstate__(vars(self) | attributes)
        return copy

    def _check_changeable(self, name: str) -> None:
        if not name.startswith("_") and name not in self._changeable:
            raise FrozenError(f"Cannot change `{name}` of a {type(self).__name__}. {self._mend}")
