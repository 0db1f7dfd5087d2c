"""A problem's force and boundary conditions, which may depend on time."""

import inspect
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vemstokes._data import Data
from vemstokes.errors import VemStokesError
from vemstokes.fem.conditions import BoundaryCondition


def depends_on_time(data: Any) -> bool:
    """Return whether `data` is a callable with a parameter named `t` that is still open."""
    if not callable(data) or (isinstance(data, partial) and "t" in data.keywords):
        return False
    try:
        return "t" in inspect.signature(data).parameters
    except (TypeError, ValueError):  # a built-in that does not tell
        return False


def at_time(data: Any, time: float) -> Any:
    """Return `data` with its `t` fixed; a function of `t` alone becomes its value."""
    if not depends_on_time(data):
        return data
    if len(inspect.signature(data).parameters) == 1:
        value = data(t=time)
        return value[()] if isinstance(value, np.ndarray) else value  # np.where gives 0-d arrays
    return partial(data, t=time)


def check_parameters(data: Any, what: str) -> None:
    """Raise unless a callable can be called with `x`, and with `t` if it has one."""
    try:
        signature = inspect.signature(data)
    except (TypeError, ValueError):
        return
    try:
        if list(signature.parameters) == ["t"]:
            signature.bind(t=0.0)
        else:
            signature.bind(None, **({"t": 0.0} if depends_on_time(data) else {}))
    except TypeError:
        raise VemStokesError(
            f"{what} has the parameters {signature}. It must take (x), (x, t) or (t), and the "
            "time must be named t."
        ) from None


@dataclass(frozen=True)
class Drivers:
    """What drives a flow: the body force and the boundary conditions."""

    force: Data
    bcs: list[BoundaryCondition]

    def __post_init__(self) -> None:
        check_parameters(self.force, "The force f")
        for condition in self.bcs:
            check_parameters(condition.value, f"The value of the {condition.kind} condition")

    @cached_property
    def force_varies(self) -> bool:
        """Whether the force depends on time."""
        return depends_on_time(self.force)

    @cached_property
    def boundary_varies(self) -> bool:
        """Whether any boundary value does."""
        return any(depends_on_time(condition.value) for condition in self.bcs)

    def bcs_at(self, time: float) -> list[BoundaryCondition]:
        """Return the conditions at one time."""
        return [replace(each, value=at_time(each.value, time)) for each in self.bcs]

    def kinds(self) -> list[BoundaryCondition]:
        """Return the conditions with zero for the values that depend on time."""
        return [replace(c, value=0.0) if depends_on_time(c.value) else c for c in self.bcs]

    def check_steady(self) -> None:
        """Raise if anything depends on time."""
        if self.force_varies or self.boundary_varies:
            what = "The force f" if self.force_varies else "A boundary value"
            raise VemStokesError(
                f"{what} depends on the time t, so there is no steady flow to solve for. Call "
                "evolve(dt, t_end), or give data without a parameter t."
            )
