"""Draw errors against mesh size."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.plot._axes import new_axes


def convergence(
    sizes: ArrayLike, errors: Mapping[str, ArrayLike], *, ax: Axes | None = None, xlabel: str = "h"
) -> Axes:
    """Draw errors on logarithmic axes, each labelled with its slope between the last two points.

    Args:
        sizes: The mesh size, or the number of unknowns, of each solve.
        errors: For each label, the error of each solve. Zeros and NaN are left out.
        ax: The axes to draw on.
        xlabel: What `sizes` are.
    """
    if not isinstance(errors, Mapping) or not errors:
        raise VemStokesError("Give the errors as a dict: {label: one error for each size}.")
    x = np.asarray(sizes, dtype=np.float64)
    curves = {label: np.asarray(values, dtype=np.float64) for label, values in errors.items()}
    for label, y in curves.items():
        if x.ndim != 1 or y.shape != x.shape or not (x > 0).all():
            raise VemStokesError(f"{label!r} needs one error for each of {x.size} positive sizes.")
    ax = ax or new_axes(5.4, 4.2)
    markers = "osD^vP"
    for (label, y), marker in zip(curves.items(), cycle(np.roll(list(markers), -len(ax.lines)))):
        shown = np.isfinite(y) & (y > 0)
        text = f"{label}{_slope(x[shown], y[shown])}"
        ax.loglog(x[shown], y[shown], marker=marker, markersize=5, linewidth=1.4, label=text)
    ax.set(xlabel=xlabel, ylabel="error")
    if x.max() < 100 * x.min():
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.grid(True, color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _slope(x: Floats, y: Floats) -> str:
    if len(x) < 2 or x[-1] == x[-2]:
        return ""
    return f", slope {np.log(y[-1] / y[-2]) / np.log(x[-1] / x[-2]):.2f}"
