"""Check gradients against central differences."""

import numpy as np
import pytest

import vemstokes as vs
from vemstokes.forms.problems.solved import values_of


def random_function(mesh, element, mean, spread):
    function = vs.Function(vs.functionspace(mesh, element))
    function.interpolate((mean,) * function.function_space.num_components)
    function.array += spread * np.random.default_rng(0).uniform(-1, 1, len(function.array))
    return function


def assert_gradient(problem, J, controls, step=1e-5):
    """`J` is a form, or a function that writes it after each solve."""

    def solved():
        problem.solve()
        return J() if type(J).__name__ == "function" else J

    for control, slopes in zip(controls, problem.gradient(solved(), controls), strict=True):
        values, ends = values_of(control), []
        start, direction = values.copy(), np.random.default_rng(2).normal(size=values.shape)
        for sign in (1, -1):
            values[...] = start + sign * step * direction
            ends.append(vs.assemble_scalar(solved()))
        values[...] = start
        assert slopes.shape == values.shape
        assert np.sum(slopes * direction) == pytest.approx(
            (ends[0] - ends[1]) / (2 * step), rel=1e-6
        )
