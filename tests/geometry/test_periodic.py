"""Periodic flow, and flow whose rigid motion nothing resists."""

import numpy as np
import pytest
import scipy.linalg
import shapely

import vemstokes as vs
from shapes import annulus, array_cell
from vemstokes.fem.saddle_system import divergence_matrix

BOTH_WAYS = (("left", "right"), ("bottom", "top"))
MESHES = {
    "torus": lambda: vs.mesh.create_voronoi(9, iterations=3).with_periodic(*BOTH_WAYS),
    "one cell wide": lambda: vs.mesh.create_unit_square(1, 3).with_periodic(BOTH_WAYS[0]),
    "channel": lambda: vs.mesh.create_voronoi(9, iterations=3).with_periodic(BOTH_WAYS[0]),
    "cylinder": lambda: array_cell(20, 0.2),
    "cut cylinder": lambda: array_cell(20, 0.3, (0.0, 0.1)),
}


def space(mesh, order):
    return vs.functionspace(mesh, ("NCVEM", order))


def waves(x):
    return np.array([1 + np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * (x[0] + x[1]))])


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("order", [1, 3])
def test_the_subspace_is_the_whole_kernel_and_gives_the_saddle_point_flow(name, order):
    V = space(MESHES[name](), order)
    basis = vs.divergence_free_subspace(V).matrix.toarray()
    free = np.setdiff1d(np.arange(V.dim), V.boundary_dofs())
    kernel = scipy.linalg.null_space(divergence_matrix(V).toarray()[:, free], rcond=1e-10)
    assert basis.shape[1] == np.linalg.matrix_rank(basis) == kernel.shape[1]
    for driving in ({"drag": 0.5}, {"mean_velocity": (0.3, 0)}):
        reduced, saddle = (
            vs.StokesProblem(V, f=waves, solver=solver, **driving).solve()
            for solver in ("cholesky", "saddle-point")
        )
        assert reduced.dofs == pytest.approx(saddle.dofs, abs=1e-10)
        assert reduced.pressure.coefficients == pytest.approx(
            saddle.pressure.coefficients, abs=1e-8
        )
    assert reduced.mean_velocity == pytest.approx([0.3, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("solid", "drag", "centre"),
    [
        (0.1, 24.8317, (0.5, 0.5)),
        (0.3, 102.881, (0, 0)),
        (0.5, 532.548, (0, 0.5)),
        (0.7, 13519.2, (0, 0)),
    ],
)
def test_square_arrays_have_the_drag_of_sangani_and_acrivos(solid, drag, centre):
    tensor = vs.permeability(array_cell(300, np.sqrt(solid / np.pi), centre, 64), order=4)
    assert tensor * drag == pytest.approx(np.eye(2), abs=1e-4)


@pytest.mark.parametrize("problem", [vs.StokesProblem, vs.NavierStokesProblem])
def test_a_mean_velocity_gives_the_flow_of_its_driving_force(problem, tmp_path):
    V = space(array_cell(20, 0.3, (0.0, 0.1)), 2)
    flow = problem(V, viscosity=0.1, mean_velocity=(1, 0.5)).solve()
    pushed = problem(V, viscosity=0.1, f=flow.driving_force).solve()
    assert pushed.dofs == pytest.approx(flow.dofs, abs=1e-9)
    assert pushed.pressure.coefficients == pytest.approx(flow.pressure.coefficients, abs=1e-7)
    assert flow.flux("left") == pytest.approx(1, rel=1e-12)
    for x in (0, 0.5, 1):
        assert flow.flux(shapely.LineString([(x, 0), (x, 1)])) == pytest.approx(1, rel=1e-11)
    if problem is vs.StokesProblem:
        assert flow.force() == pytest.approx(flow.driving_force * V.mesh.area, rel=1e-4)
    assert flow.error_estimate == pytest.approx(pushed.error_estimate, rel=1e-6)
    vs.io.write_checkpoint(tmp_path / "flow.h5", flow)
    again = vs.io.read_checkpoint(tmp_path / "flow.h5")
    assert np.array_equal(again.driving_force, flow.driving_force)
    assert again.mean_velocity == pytest.approx([1, 0.5])


def test_a_mean_velocity_may_vary_in_time():
    problem = vs.StokesProblem(
        space(MESHES["torus"](), 2), mean_velocity=lambda t: (3 * t, 0), density=2
    )
    *_, flow = problem.evolve(0.1, 0.4)
    assert flow.errors((1.2, 0)).velocity_l2 < 1e-12
    assert flow.driving_force == pytest.approx([6, 0], abs=1e-10)


def test_taylor_green_vortices_decay_at_their_rate():
    def exact(x, t):
        s, c = np.sin(2 * np.pi * (x - [[t], [0]])), np.cos(2 * np.pi * (x - [[t], [0]]))
        return np.array([s[0] * c[1], -c[0] * s[1]]) * np.exp(-0.8 * np.pi**2 * t) + [[1], [0]]

    V = space(vs.mesh.create_voronoi(60).with_periodic(*BOTH_WAYS), 4)
    *_, flow = vs.NavierStokesProblem(V, viscosity=0.1).evolve(0.002, 0.04, initial=exact)
    assert flow.errors(exact).velocity_l2 < 5e-4
    assert 0.3 < np.linalg.norm(flow.error_estimate) / flow.errors(exact).velocity_h1 < 5


def test_a_pipe_has_the_permeability_of_poiseuille():
    pipe = vs.mesh.create_unit_square(2).revolved("y")
    assert vs.permeability(pipe, order=2) == pytest.approx(np.diag([0, 1 / 8]), abs=1e-13)


def test_what_cannot_be_periodic_is_refused():
    V, square = space(MESHES["channel"](), 2), vs.mesh.create_unit_square(2)
    blocked = vs.mesh.create_voronoi(
        12, shapely.box(0, 0, 1, 1).difference(shapely.box(0.4, -1, 0.6, 2))
    )
    blocked = blocked.with_periodic(*BOTH_WAYS)
    for message, attempt in {
        "periodic side": lambda: vs.StokesProblem(
            V, bcs=vs.dirichletbc((0, 0), ["left", "top", "bottom"])
        ),
        "along the period": lambda: vs.StokesProblem(V, mean_velocity=(1, 1)).solve(),
        "needs a periodic mesh": lambda: vs.StokesProblem(space(square, 2), mean_velocity=(1, 0)),
        "solid blocks": lambda: vs.StokesProblem(space(blocked, 2), mean_velocity=(1, 1)).solve(),
        "no solid": lambda: vs.permeability(square),
    }.items():
        with pytest.raises(vs.VemStokesError, match=message):
            attempt()
    flow = vs.StokesProblem(space(blocked, 2), mean_velocity=(0, 0.8)).solve()
    assert flow.driving_force == pytest.approx([0, 12 / 0.64], abs=1e-9)


@pytest.mark.parametrize("solver", ["cholesky", "lu", "saddle-point"])
def test_a_balanced_load_in_a_slip_annulus_has_no_net_rotation(solver):
    def exact(x):
        r = np.hypot(*x)
        return np.array([-x[1], x[0]]) * (r**3 / 3 - 1.5 * r**2 + 2 * r)

    def force(x):
        r = np.hypot(*x)
        return -np.array([-x[1], x[0]]) * (5 * r - 12 + 6 / r) + x

    V = space(annulus(200, 24), 3)
    with pytest.warns(RuntimeWarning, match=r"a rotation about \(0, 0\).*balanced"):
        flow = vs.StokesProblem(V, f=force, bcs=vs.slipbc(), solver=solver).solve()
    r, weights = np.polynomial.legendre.leggauss(8)
    r = r / 2 + 1.5
    spin = np.sum(exact(np.array([r, 0 * r]))[1] * r**2 * weights) / np.sum(r**3 * weights)
    assert flow.errors(lambda x: exact(x) - spin * np.array([-x[1], x[0]])).velocity_l2 < 1e-4
    with pytest.raises(vs.VemStokesError, match=r"ill-posed.*the load drives it"):
        vs.StokesProblem(
            V, f=lambda x: force(x) + 0.01 * exact(x), bcs=vs.slipbc(), solver=solver
        ).solve()


@pytest.mark.parametrize("problem", [vs.StokesProblem, vs.NavierStokesProblem])
def test_a_free_translation_is_left_out_of_a_steady_flow_alone(problem):
    V = space(vs.mesh.create_voronoi(30).with_periodic(BOTH_WAYS[0]), 4)
    task = problem(
        V, f=lambda x: np.array([np.pi**2 * np.cos(np.pi * x[1]), 0 * x[0] - 9.8]), bcs=vs.slipbc()
    )
    with pytest.warns(RuntimeWarning, match=r"a translation along \(1, 0\)"):
        flow = task.solve()
    assert flow.errors(lambda x: np.array([np.cos(np.pi * x[1]), 0 * x[0]])).velocity_l2 < 2e-5
    with pytest.raises(vs.VemStokesError, match="the load drives it"):
        task.solve(f=(1, 0))
    (moving,) = task.evolve(0.1, 0.1, initial=(2, 0))
    assert moving.mean_velocity == pytest.approx([2, 0], abs=1e-5)


def test_gravity_does_not_hide_a_slight_slope():
    V = space(vs.mesh.create_voronoi(100).with_periodic(BOTH_WAYS[0]), 2)
    with pytest.raises(vs.VemStokesError, match="the load drives it"):
        vs.StokesProblem(V, f=(1e-6, -9.8), bcs=vs.slipbc()).solve()


@pytest.mark.parametrize("solver", ["cholesky", "saddle-point"])
def test_a_mean_velocity_settles_the_sliding_of_one_channel_of_several(solver):
    channels = shapely.box(0, 0, 1, 0.4).union(shapely.box(0, 0.6, 1, 1))
    V = space(vs.mesh.create_voronoi(20, channels).with_periodic(BOTH_WAYS[0]), 2)
    given = {"mean_velocity": (1, 0), "solver": solver}
    for slides in (lambda x: x[1] < 0.5, lambda x: x[1] > 0.5):
        flow = vs.StokesProblem(V, bcs=[vs.dirichletbc((0, 0)), vs.slipbc(slides)], **given).solve()
        plug = flow.errors(lambda x, slides=slides: (2.5 * slides(x), 0 * x[0]))
        assert plug.velocity_l2 < 1e-11
    with pytest.warns(RuntimeWarning, match="a translation along"):
        flow = vs.StokesProblem(V, bcs=vs.slipbc(), **given).solve()
    assert flow.flux("left") == pytest.approx(1)


def test_a_varying_traction_belongs_on_the_first_side():
    V, wall = space(MESHES["channel"](), 2), vs.dirichletbc((0, 0))

    def push(x):
        return np.array([12 * (1 - x[0]), 0 * x[0]])

    flow = vs.StokesProblem(V, bcs=[wall, vs.tractionbc(push, "left")]).solve()
    assert flow.mean_velocity == pytest.approx([1, 0])
    with pytest.raises(vs.VemStokesError, match="Give it on the first"):
        vs.StokesProblem(V, bcs=[wall, vs.tractionbc(push, "right")])


@pytest.mark.parametrize("solver", ["cholesky", "saddle-point"])
def test_a_cell_that_is_blocked_both_ways_takes_no_mean_velocity(solver):
    solid = shapely.box(0.3, -1, 0.6, 2).union(shapely.box(-1, 0.3, 2, 0.6))
    mesh = vs.mesh.create_voronoi(16, shapely.box(0, 0, 1, 1) - solid).with_periodic(*BOTH_WAYS)
    with pytest.raises(vs.VemStokesError, match="solid blocks"):
        vs.StokesProblem(space(mesh, 2), mean_velocity=(1, 0), solver=solver).solve()


def test_unequal_parallel_periods_have_no_unit_cell():
    ends = [[shapely.LineString([(x, n), (x, n + 0.5)]) for x in (0, n)] for n in (1, 2)]
    channels = shapely.box(0, 1, 1, 1.5).union(shapely.box(0, 2, 2, 2.5))
    with pytest.raises(vs.VemStokesError, match="no unit cell"):
        vs.permeability(vs.mesh.create_voronoi(12, channels).with_periodic(*ends), order=1)
