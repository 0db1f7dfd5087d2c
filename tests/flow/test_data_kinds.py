"""Every kind of data is accepted wherever data is."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import ufl

import vemstokes as vs

MESH = vs.mesh.create_unit_square(4).with_regions({"pump": lambda x: x[0] < 0.5})
V = vs.functionspace(MESH, ("NCVEM", 2))
X, COUNT = ufl.SpatialCoordinate(MESH), MESH.num_cells
WALLS, OPEN = vs.dirichletbc((0, 0)), vs.outflowbc(["left", "right"])


def function(value):
    made = vs.Function(vs.functionspace(MESH, ("DG", 0, np.shape(value))))
    made.interpolate(value)
    return made


TWOS = {
    "fraction": Fraction(2),
    "decimal": Decimal(2),
    "float32": np.float32(2),
    "0-d": np.array(2),
    "constant": vs.Constant(MESH, Fraction(2)),
    "expression": ufl.conditional(X[0] < 9, 2, X[1]),
    "function": function(2),
    "field": function(2).field,
    "callable": lambda x: Fraction(2),
    "cells": np.full(COUNT, 2),
    "list": [2] * COUNT,
    "regions": {None: 2, "pump": lambda x: 2 + 0 * x[0]},
}
VECTORS = {name: (two, 0) for name, two in TWOS.items()} | {
    "whole constant": vs.Constant(MESH, (2, 0)),
    "whole expression": 2 * ufl.grad(X[0]),
    "whole function": function((2, 0)),
    "rows for cells": np.tile([2, 0], (COUNT, 1)),
    "whole regions": {None: (2, 0), "pump": (vs.Constant(MESH, 2), Fraction(0))},
}
SCALAR_USES = {
    "viscosity": lambda d: {"viscosity": d},
    "drag": lambda d: {"drag": d},
    "pressure": lambda d: {"bcs": [WALLS, vs.outflowbc("left", d), vs.outflowbc("right")]},
    "slip": lambda d: {"bcs": [WALLS, OPEN, vs.slipbc("top", d, d)]},
}
VECTOR_USES = {
    "force": lambda d: {"f": d},
    "velocity": lambda d: {"bcs": [WALLS, OPEN, vs.dirichletbc(d, "top")]},
    "traction": lambda d: {"bcs": [WALLS, OPEN, vs.tractionbc(d, "top")]},
}


def solve(**options):
    return vs.StokesProblem(
        V, **{"f": (1, 0), "bcs": [WALLS, OPEN], "stress": "symmetric"} | options
    ).solve()


@pytest.mark.parametrize(
    ("use", "kinds", "plain"),
    [pytest.param(use, TWOS, 2.0, id=name) for name, use in SCALAR_USES.items()]
    + [pytest.param(use, VECTORS, (2.0, 0.0), id=name) for name, use in VECTOR_USES.items()],
)
def test_a_problem_takes_any_kind(use, kinds, plain):
    expected = solve(**use(plain))
    for name, data in kinds.items():
        flow = solve(**use(data))
        assert flow.dofs == pytest.approx(expected.dofs, abs=1e-12), name
        assert flow.error_estimate == pytest.approx(expected.error_estimate, abs=1e-10), name


@pytest.mark.parametrize("name", VECTORS)
def test_first_values_exact_solutions_and_functions_take_any_kind(name):
    data, u = VECTORS[name], vs.Function(V)
    u.interpolate(data)
    assert u((0.3, 0.3)) == pytest.approx([2, 0], abs=1e-13)
    (flow,) = vs.StokesProblem(V, bcs=vs.outflowbc()).evolve(Fraction(1), Decimal(1), initial=data)
    assert flow.errors(data, Fraction(0)).velocity_h1 < 1e-11


@pytest.mark.parametrize("view", ["polygons", "continuous", "exact"])
def test_output_takes_any_kind(view):
    vectors = {f"{name} vector": data for name, data in VECTORS.items()}
    grid = solve().to_pyvista(view=view, fields=TWOS | vectors)
    for name in TWOS:
        assert np.asarray(grid[name]) == pytest.approx(2), name
    for name in vectors:
        assert np.abs(grid[name] - (2, 0, 0)).max() < 1e-13, name


def test_output_of_expressions_regions_and_functions_of_time():
    *_, flow = vs.StokesProblem(V, bcs=vs.dirichletbc((X[1], 0))).evolve(1e12, 2e12)
    rate = ufl.sqrt(ufl.inner(*[ufl.grad(flow.velocity)] * 2))
    grid = flow.to_pyvista(
        fields={"rate": rate, "pump": {"pump": 5}, "late": lambda x, t: t * x[0]}
    )
    assert np.asarray(grid["rate"]) == pytest.approx(1)
    assert list(grid.cell_data["pump"]) == list(5 * (MESH.cell_centroids[:, 0] < 0.5))
    assert np.asarray(grid["late"]) == pytest.approx(2e12 * MESH.points[:, 0])


def test_plots_take_any_kind():
    import matplotlib.pyplot as plt

    for name, data in [*TWOS.items(), *list(VECTORS.items())[-5:]]:
        mesh = None if isinstance(data, ufl.classes.Expr) and name != "whole constant" else MESH
        axes = vs.plot.field(data, mesh, colorbar=False)
        assert np.asarray(axes.collections[0].get_array()) == pytest.approx(2), name
        plt.close(axes.figure)


def test_a_force_is_zero_in_regions_that_it_leaves_out():
    assert solve(f={"pump": (2, 0)}).flux("right") == pytest.approx(1 / 12)
    with pytest.raises(vs.VemStokesError, match="boundary velocity is not given on 8 cells"):
        solve(bcs=[WALLS, OPEN, vs.dirichletbc({"pump": (1, 0)}, "top")])


def test_a_dict_may_hold_functions_of_time():
    force = {"pump": lambda t: (2 * t, 0)}
    problem = vs.StokesProblem(V, force, [WALLS, OPEN], density=1e-12)
    assert [flow.flux("right") for flow in problem.evolve(1, 2)] == pytest.approx([1 / 12, 1 / 6])
    with pytest.raises(vs.VemStokesError, match="force f depends on the time"):
        problem.solve()


def test_huge_integers_are_numbers():
    flow = solve(viscosity=10**21, f=(10**25, 0))
    assert flow.flux("right") == pytest.approx(1e4 / 12)
    assert solve(bcs=[WALLS, OPEN, vs.inflowbc(10**21, "left")]).flux("right") == pytest.approx(
        1e21
    )
