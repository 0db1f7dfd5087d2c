"""How a solve went."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Refinement:
    """One solve of an adaptive loop; `estimate` is the 2-norm of its `error_estimate`."""

    cells: int
    unknowns: int
    estimate: float


@dataclass(frozen=True)
class Report:
    """How a solve went.

    Attributes:
        unknowns: The size of the linear system.
        residual: Its relative residual.
        seconds: The time spent in each phase.
        history: The residual of each nonlinear iteration: the correction that it called for,
            relative to the flow.
        refinements: From `solve_adaptively`, one entry for each mesh that it solved on.
    """

    unknowns: int
    residual: float
    seconds: dict[str, float]
    history: tuple[float, ...] = ()
    refinements: tuple[Refinement, ...] = ()
