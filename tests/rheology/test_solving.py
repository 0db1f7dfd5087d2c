"""A law converges from anywhere and in any units, restarts exactly, and refuses what is wrong."""

import pickle
from functools import cache

import h5py
import numpy as np
import pytest
import pyvista
from pytest import approx

import vemstokes as vs
from vemstokes.rheology import Carreau, HerschelBulkley, PowerLaw

WALL = vs.dirichletbc((0, 0))
LID = [WALL, vs.dirichletbc((1, 0), "top")]
LAWS = [PowerLaw(2, 0.2), PowerLaw(2, 2), HerschelBulkley(2, 1, 0.5), Carreau(9, 0.1, 5, 0.3)]


@cache
def space(length=1.0, order=2):
    return vs.functionspace(vs.mesh.create_voronoi(30).scaled(length), ("NCVEM", order))


def cavity(law, **options):
    return vs.StokesProblem(space(), bcs=LID, viscosity=law, **options)


class Own:
    def __init__(self, viscosity):
        self.viscosity = viscosity


@pytest.mark.study
@pytest.mark.parametrize("seed", range(12))
def test_any_fluid_and_drive_give_the_same_flow_in_any_units(seed):
    rng = np.random.default_rng(seed)
    n, yield_stress = rng.uniform(0.2, 2) if seed > 3 else (0.2, 2)[seed % 2], seed % 3 * 0.5
    lid, push, drag = [(1, 0, 0), (0, 30, 0), (1, 30, 50)][rng.integers(3)]

    def solve(length, time, stress):
        bcs = [WALL, vs.dirichletbc((lid * length / time, 0), "top")]
        law = HerschelBulkley(yield_stress * stress, stress * time**n, n)
        force = lambda x: (push * stress / length**2 * x[1], 0)  # noqa: E731
        problem = vs.StokesProblem(
            space(length), force, bcs, law, drag=drag * stress * time / length**2
        )
        flow, x = problem.solve(), space(length).mesh.cell_centroids.T
        return flow.velocity(x) * time / length, flow.pressure(x) / stress, flow.report.history

    plain, scaled = solve(1.0, 1, 1), solve(*10 ** rng.uniform(-8, 8, 3))
    for one, other in zip(plain[:2], scaled[:2], strict=True):
        assert one == approx(other, abs=1e-7 * np.abs(one).max())
    assert len(scaled[2]) <= 25


@pytest.mark.parametrize("law", LAWS)
def test_neither_a_wild_guess_nor_gravity_changes_the_flow(law):
    problem = cavity(law)
    flow = problem.solve()
    for size in (1e-12, 1e8):
        guessed = problem.solve(initial=lambda x, size=size: size * np.sin(9 * x[::-1]))
        assert guessed.dofs == approx(flow.dofs, abs=1e-8)
        assert np.abs(guessed.mass_balance).max() < 1e-14
    assert problem.solve(f=(0, -1e4)).dofs == approx(flow.dofs, abs=1e-8)
    assert len(problem.solve(initial=flow).report.history) <= 2


@pytest.mark.parametrize("law", LAWS)
def test_flows_without_shear(law):
    assert not vs.StokesProblem(space(), viscosity=law).solve().dofs.any()
    resting = vs.StokesProblem(space(), (0, -10), viscosity=law).solve()
    assert np.abs(resting.dofs).max() < 1e-7
    assert resting.pressure((0.3, 0.2)) == approx(3)
    turning = vs.dirichletbc(lambda x: (-x[1], x[0]))
    flow = vs.StokesProblem(space(), bcs=turning, viscosity=law).solve()
    assert flow.velocity((0.3, 0.2)) == approx([-0.2, 0.3], abs=1e-12)


@pytest.mark.parametrize("solver", ["lu", "saddle-point"])
def test_other_solvers_agree(solver):
    assert cavity(LAWS[2], solver=solver).solve().dofs == approx(
        cavity(LAWS[2]).solve().dofs, abs=1e-8
    )


def test_a_law_of_ones_own_is_read_afresh():
    law = Own(lambda rate: 2 * rate**-0.8)
    problem = cavity(law)
    assert problem.solve().dissipation == approx(cavity(LAWS[0]).solve().dissipation, rel=1e-8)
    law.viscosity = lambda rate: 3.0
    plain = cavity(3.0, stress="symmetric").solve()
    assert problem.solve().dissipation == approx(plain.dissipation, rel=1e-9)


def test_a_dict_may_gain_and_lose_its_law():
    given = {None: 1.0}
    problem = cavity(given)
    plain = problem.solve()
    given[None] = LAWS[0]
    assert problem.solve().dofs == approx(cavity(LAWS[0]).solve().dofs, abs=1e-12)
    run = problem.evolve(0.1, 1)
    next(run)
    given[None] = 1.0
    with pytest.raises(vs.VemStokesError, match="viscosity or the drag has changed"):
        next(run)
    assert problem.solve().dofs == approx(plain.dofs, abs=1e-12)


@pytest.mark.study
@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
@pytest.mark.parametrize("options", [{}, {"step_tolerance": 0.05}])
def test_a_restart_is_exact(kind, options, tmp_path):
    bcs = [WALL, vs.dirichletbc(lambda t: (np.exp(-100 * t), 0), "top")]
    problem = kind(space(), bcs=bcs, viscosity=LAWS[2])
    flows = list(problem.evolve(0.02, 0.1, **options))
    vs.io.write_checkpoint(tmp_path / "state.h5", flows[-3])
    saved = vs.io.read_checkpoint(tmp_path / "state.h5")
    *_, last = problem.evolve(0.02, 0.1, initial=pickle.loads(pickle.dumps(saved)), **options)
    assert np.array_equal(last.dofs, flows[-1].dofs)
    assert np.array_equal(saved.viscosity.coefficients, flows[-3].viscosity.coefficients)
    with h5py.File(tmp_path / "state.h5") as file:
        assert file.attrs["version"] == 3


@pytest.mark.study
def test_a_yield_stress_stops_the_flow_and_lets_it_start_again():
    bcs = [WALL, vs.dirichletbc(lambda t: (float(t < 0.25 or t > 6), 0), "top")]
    flows = list(vs.StokesProblem(space(), bcs=bcs, viscosity=LAWS[2]).evolve(0.1, 7))
    assert np.abs(flows[10].dofs).max() < 1e-12
    assert flows[-1].dofs == approx(cavity(LAWS[2]).solve().dofs, abs=1e-5)


def test_files_and_pictures_have_the_shear_rate_and_the_viscosity(tmp_path):
    flow = cavity(LAWS[3]).solve()
    flow.write(tmp_path / "flow.vtu")
    grid = pyvista.read(tmp_path / "flow.vtu")
    rates, viscosities = grid.cell_data["shear_rate"], grid.cell_data["viscosity"]
    assert np.median(viscosities / LAWS[3].viscosity(rates)) == approx(1, abs=0.1)
    assert grid.point_data["viscosity"].min() > 0
    assert vs.plot.viscosity(flow).collections[0].norm.vmax == approx(viscosities.max())
    assert vs.plot.shear_rate(flow).collections[0].get_array().min() >= 0
    plain = cavity(2.0).solve()
    assert "viscosity" not in plain.to_pyvista().point_data
    assert plain.viscosity((0.5, 0.5)) == approx(2)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: PowerLaw(1, 0), "index of a PowerLaw law must be positive"),
        (lambda: PowerLaw("1", 1), "consistency of a PowerLaw law must be a finite number"),
        (lambda: PowerLaw(1, 1, regularisation=1), "regularisation .* must lie between"),
        (lambda: Carreau(1, 2, 1, 0.5), "exceeds its zero_shear"),
        (lambda: HerschelBulkley(-1, 1), "yield_stress .* zero or positive"),
        (lambda: cavity(LAWS[0], solver="uzawa"), "such as 'uzawa' loses mass"),
        (lambda: cavity(cavity(1).solve()), "The viscosity must have one real value"),
        (lambda: cavity(PowerLaw), r"Give a law: PowerLaw\(...\)"),
        (lambda: cavity(LAWS[0], stress="gradient"), "needs the symmetric stress"),
        (lambda: vs.StokesProblem(space(order=1), viscosity=LAWS[0]), "Raise the order"),
        (lambda: cavity({(lambda x: x[0] > 0.5): LAWS[0]}), "not given on"),
        (lambda: cavity({None: LAWS[0], (lambda x: x[0] > 0.5): 0}), "must be positive"),
        (lambda: cavity(1, drag=LAWS[0]), "The drag must have one real value"),
        (lambda: cavity(Own(lambda rate: -rate)).solve(), "positive and finite"),
        (lambda: cavity(Own(lambda rate: rate[:2])).solve(), "for each shear rate"),
        (lambda: cavity(Own(lambda rate: 1 / (1 + rate**2))).solve(), "stress that falls"),
        (lambda: cavity(Own(lambda rate: np.where(rate < 9, 1, np.nan))).solve(), "but is nan"),
        (lambda: cavity(LAWS[0]).solve(max_iterations=2), "did not converge in max_iterations"),
        (lambda: cavity(1).solve(tolerance=1e-3), "`tolerance` is an option of Newton"),
        (lambda: cavity(1).evolve(1, 2, tolerance=1e-3), "`tolerance` is an option of Newton"),
        (
            lambda: vs.NavierStokesProblem(space(), viscosity=LAWS[0]).evolve(
                1, 2, convection="explicit"
            ),
            "explicit convection is not offered",
        ),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(vs.VemStokesError, match=message):
        attempt()
