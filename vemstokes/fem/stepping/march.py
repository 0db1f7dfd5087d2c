"""Take steps of one length, and report a run's progress."""

import time
from collections.abc import Iterator

from vemstokes._timing import logger
from vemstokes.errors import SolverError
from vemstokes.fem.bdf import BDF, AtTime, Past, Step
from vemstokes.fem.stepping.stability import UnstableError, stable_step, watched


def fixed_steps(bdf: BDF[AtTime], past: Past, end: float) -> Iterator[Step[AtTime]]:
    """Yield each step from `past` to the time `end`."""
    for clock, length in past.clock.until(end):
        step = bdf.step(past, clock, length, even=bdf.is_explicit)
        try:
            step = watched(bdf, past, step, length)
        except UnstableError as error:
            shorter = stable_step(bdf, step.past.levels[0], length)
            raise SolverError(
                f"{error} For the flow as it is now, dt = {shorter:.2g} "
                "would do, and a faster flow needs less. Or else give a step_tolerance, or use "
                'convection="implicit".'
            ) from None
        past = step.past
        yield step


def with_progress(
    steps: Iterator[Step[AtTime]], start: float, end: float
) -> Iterator[Step[AtTime]]:
    """Yield the steps, and log for each how far the run has come."""
    began = time.perf_counter()
    for step in steps:
        now, count = step.past.clock.time, len(step.solution.history)
        share = min((now - start) / (end - start), 1.0)
        logger.info(
            "t = %g of %g (%.0f%%)%s, about %.0f s left",
            *(now, end, 100 * share, f", {count} iterations" if count else ""),
            (time.perf_counter() - began) * (1 - share) / share,
        )
        yield step
