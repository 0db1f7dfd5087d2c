"""Tell when explicit steps are too long to be stable.

An instability makes the solution jitter from step to step, long before it blows up, and also if it
never does. But so does rough data. So jitter only prompts a test: the same steps carry it on, with
the flow frozen and no data at all, to see whether it grows by itself.
"""

from itertools import islice

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import SolverError
from vemstokes.fem.bdf import BDF, AtTime, Past, Step
from vemstokes.fem.stepping.weights import extrapolate

_NOTICEABLE, _LARGE = 1e-3, 0.1  # jitter, relative to the flow
_ROUGH = 0.25  # a mode that changes by this share in each step is not resolved in time
_RENEWED, _CONFIRMED = 2.0, 1.3  # the rise in jitter that prompts a first test, and a second
_PATIENCE = 0.995  # jitter that neither grows nor fades is tested once in 140 steps
_FADING = 0.8
_TEST_STEPS, _FADED, _EXPLODED = 40, 1e-2, 1e6
_FAST = 1.2  # growth in each step
_SHORTER, _MARGIN, _MOST_TRIALS = 0.8, 0.8, 40


class UnstableError(SolverError):
    """An explicit step is too long."""


def watched(bdf: BDF[AtTime], past: Past, step: Step[AtTime], length: float) -> Step[AtTime]:
    """Return the `step` from `past`, with what is known of its stability, or raise.

    Growth must show in two tests, with more jitter at the second, as a flow may slow down before
    any harm is done. Only large jitter that grows fast leaves no time for that.
    """
    if not bdf.is_explicit:
        return step
    dofs, change = step.past.levels[0], _surprise(past, step, degree=2)
    jitter, size = _largest(change), _largest(dofs)
    tested = _PATIENCE * past.memory.get("jitter_tested", 0.0)
    tested, is_large = min(tested, max(jitter, _FADING * tested)), jitter > _LARGE * size
    is_rough = is_large or (
        min(len(past.steps), len(step.past.steps)) > 1  # a start leaves too few levels to tell
        and jitter > _NOTICEABLE * size
        and jitter > _ROUGH * _largest(_surprise(past, step, degree=1))
    )
    is_suspect = is_rough and past.memory.get("jitter_grows", False)
    if is_rough and jitter > (_CONFIRMED if is_suspect else _RENEWED) * tested:
        growth = _growth(bdf, dofs, change, length)
        if (growth > 1 and is_suspect) or (growth > _FAST and is_large):
            raise UnstableError(
                f"At t = {step.past.clock.time:g}, the step {length:.3g} is too long for explicit "
                "convection, which is unstable: the fluid crosses too much of a cell in one step."
            )
        tested, is_suspect = jitter, growth > 1
    return step.remembering({"jitter_tested": tested, "jitter_grows": is_suspect})


def growth_of_noise(bdf: BDF[AtTime], dofs: Floats, length: float) -> float:
    """Return a factor that exceeds 1 if steps of `length` are unstable on the flow `dofs`."""
    seed = np.cos(np.arange(len(dofs)) ** 2.0)  # every mode has a part in this
    return _growth(bdf, dofs, seed, length, 2 * _TEST_STEPS, _FADED**2)


def stable_step(bdf: BDF[AtTime], dofs: Floats, length: float) -> float:
    """Return a step that is stable, with a margin, on a flow for which `length` is not."""
    growth = 1.0
    for _ in range(_MOST_TRIALS):
        length *= min(_SHORTER, 1 / growth)
        if (growth := growth_of_noise(bdf, dofs, length)) <= 1:
            break
    return _MARGIN * length


def _growth(
    bdf: BDF[AtTime],
    dofs: Floats,
    seed: Floats,
    length: float,
    count: int = _TEST_STEPS,
    faded: float = _FADED,
) -> float:
    """Return the factor by which a mode that the steps do not resolve grows in each, or zero."""
    levels, sizes = [seed / (_largest(seed) or 1.0), 0 * seed], []
    for level in islice(bdf.perturbations(dofs, levels[0], length), count):
        sizes.append(_largest(level - 2 * levels[0] + levels[1]))
        levels = [level, levels[0]]
        if len(sizes) > 3 and not faded < max(sizes[-3:]) < _EXPLODED:
            break
    window = len(sizes) // 4
    earlier, later = max(sizes[-2 * window : -window]), max(sizes[-window:])
    if later <= max(faded, _ROUGH**2 * _largest(levels[0])):
        return 0.0  # what is left is smooth in time: if it grows, so does the true flow's
    return float((later / earlier) ** (1 / window))


def _surprise(past: Past, step: Step[AtTime], degree: int) -> Floats:
    """Return by how much the step's solution differs from an extrapolation of that `degree`."""
    after = step.past
    earlier = past.steps[:degree] if len(after.levels) > 2 else []
    levels = past.levels if earlier else after.levels[1:]
    return after.levels[0] - extrapolate(levels, after.steps[0], earlier)


def _largest(dofs: Floats) -> float:
    """Return the largest DOF. They are all mean velocities, so no small cell is overlooked."""
    return float(np.abs(dofs).max())
