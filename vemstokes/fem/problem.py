"""What all problems share: they cannot be changed, and they pickle as their arguments."""

from functools import partial
from typing import Any, Self

from vemstokes._dolfinx import check_options
from vemstokes._frozen import FrozenError, cached_property


class Problem:
    """Factors and caches stay behind when a problem is copied or sent to another process."""

    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        check_options(cls.__name__, options if cls.__module__.startswith("vemstokes.") else ())
        self = super().__new__(cls)
        self._arguments = (arguments, options)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        arguments, options = self._arguments
        return partial(type(self), **options), arguments

    def __setattr__(self, name: str, value: Any) -> None:
        # A user's own subclass may keep what it likes.
        if not name.startswith("_") and type(self).__module__.startswith("vemstokes."):
            raise FrozenError(
                f"Cannot set `{name}` of a {type(self).__name__}. Make a new problem, or give the "
                "data as a vs.Constant, whose value each solve reads afresh."
            )
        super().__setattr__(name, value)

    def _forget(self) -> None:
        """Drop all that is cached."""
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(self, name)
