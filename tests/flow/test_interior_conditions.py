"""Thin walls and line forces, against exact flows, slit meshes and the saddle-point solve."""

import warnings

import numpy as np
import pytest
import shapely
import ufl

import vemstokes as vs
from exact import cells_of, polynomial_flow, shuffled
from vemstokes.fem.saddle_system import divergence_matrix
from vemstokes.fem.subspace import free_subspace

WALLS = vs.dirichletbc((0, 0))
ENDS = [vs.outflowbc("left", pressure=1), vs.outflowbc("right")]
SQUARE = shuffled(vs.mesh.create_unit_square(8))


def named(mesh=SQUARE, **lines):
    return mesh.with_boundaries({n: shapely.LineString(p) for n, p in lines.items()}, interior=True)


def space(mesh, k=2):
    return vs.functionspace(mesh, ("NCVEM", k))


PLATE = named(plate=[(0, 0.5), (1, 0.5)])
BAFFLE = named(baffle=[(0.5, 0), (0.5, 0.5)])


@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_a_plate_in_a_wall_group_makes_two_channels(kind, stress):
    mesh = PLATE.with_boundaries({"walls": ["top", "bottom", "plate"]}, interior=True)
    flow = kind(space(mesh), bcs=[vs.dirichletbc((0, 0), "walls"), *ENDS], stress=stress).solve()
    assert flow.flux("right") == pytest.approx(1 / 48)
    assert flow.force("plate") == pytest.approx([0.5, 0], abs=1e-12)
    assert flow.force("walls") == pytest.approx([1, 0], abs=1e-12)
    assert flow.torque("plate") == pytest.approx(-0.25)
    assert flow.flux("walls") == 0
    midpoints, shear = flow.wall_shear("plate")
    assert midpoints[0] == pytest.approx((np.arange(8) + 0.5) / 8)
    assert shear == pytest.approx(0.5)
    assert np.linalg.norm(flow.error_estimate) < 1e-12
    assert flow.conforming_velocity((0.3, 0.7)) == pytest.approx([0.03, 0], abs=1e-13)


def test_a_dam_holds_the_whole_pressure_difference():
    mesh, level = named(dam=[(0.5, 0), (0.5, 1)]), 1e5
    bcs = [
        WALLS,
        vs.dirichletbc(0, "dam"),
        vs.outflowbc("left", level + 3),
        vs.outflowbc("right", level),
    ]
    flow = vs.StokesProblem(space(mesh), bcs=bcs).solve()
    assert np.abs(flow.dofs).max() == 0
    assert flow.pressure([[0.49, 0.51], [0.3, 0.3]]) == pytest.approx([level + 3, level], rel=1e-14)
    assert flow.force("dam") == pytest.approx([3, 0])
    assert flow.mean_pressure("dam") - level == pytest.approx(1.5)


@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_baffle_equals_a_slit(kind, k):
    cells, points = cells_of(BAFFLE), BAFFLE.points
    is_doubled = (points[:, 0] == 0.5) & (points[:, 1] < 0.5)
    cut = [
        c + len(points) * is_doubled[c] * (x > 0.5)
        for c, (x, _) in zip(cells, BAFFLE.cell_centroids, strict=True)
    ]
    slit = named(
        vs.Mesh(np.vstack([points, points]), cut, weld=False), baffle=[(0.5, 0), (0.5, 0.5)]
    )
    bcs = [WALLS, vs.dirichletbc((0, 0), "baffle"), vs.inflowbc(1, "left"), vs.outflowbc("right")]
    thin, open_ = (kind(space(mesh, k), bcs=bcs, viscosity=0.1).solve() for mesh in (BAFFLE, slit))
    x = np.random.default_rng(0).random((2, 50))
    assert thin.velocity(x) == pytest.approx(open_.velocity(x), abs=1e-9)
    assert thin.pressure(x) == pytest.approx(open_.pressure(x), abs=1e-8)
    # A slit adds the kinetic pressure of the projection's trace, which is a discretisation error.
    share = 1e-9 if kind is vs.StokesProblem else 5e-3
    assert thin.force("baffle") == pytest.approx(open_.force("baffle"), rel=share)
    estimates = [np.linalg.norm(flow.error_estimate) for flow in (thin, open_)]
    assert estimates[0] == pytest.approx(estimates[1], rel=0.02)


@pytest.mark.parametrize("seed", range(24))
def test_random_walls_give_a_whole_basis_and_the_saddle_point_flow(seed):
    rng, k = np.random.default_rng(seed), 1 + seed % 3
    squares = vs.mesh.create_unit_square(6)
    kept = [cell for index, cell in enumerate(cells_of(squares)) if index not in (7, 22)]
    mesh = shuffled(vs.Mesh(squares.points, kept), seed)
    is_inside, chance = mesh.edge_cells[:, 1] >= 0, rng.random(mesh.num_edges)
    groups = {
        "thin": mesh.edges[is_inside & (chance < 0.2 + seed / 60)],
        "open": mesh.edges[~is_inside & (chance < 0.3)],
    }
    mesh = vs.Mesh(mesh.points, cells_of(mesh), edge_groups=groups)
    V = space(mesh, k)
    bcs = [WALLS, vs.dirichletbc(0, "thin"), vs.outflowbc("open", lambda x: x[0] + 2 * x[1])]
    Z, free = vs.divergence_free_subspace(V, bcs), free_subspace(V, bcs).matrix.toarray()
    expected = free.shape[1] - np.linalg.matrix_rank(divergence_matrix(V) @ free)
    assert Z.dim == expected == np.linalg.matrix_rank(Z.matrix.toarray())
    ours, theirs = (
        vs.StokesProblem(V, lambda x: (x[1], x[0] ** 2), bcs, solver=solver).solve()
        for solver in ("cholesky", "saddle-point")
    )
    assert ours.dofs == pytest.approx(theirs.dofs, abs=1e-11)
    assert ours.pressure.cell_means() == pytest.approx(theirs.pressure.cell_means(), abs=1e-9)
    assert ours.force([None, "thin"]) == pytest.approx(theirs.force([None, "thin"]), abs=1e-9)


@pytest.mark.parametrize(
    "line", [[(0.25, 0.25), (0.75, 0.25), (0.75, 0.5)], [(0.5, 0), (0.5, 1)], "loop"]
)
def test_a_wall_that_moves_with_the_flow_changes_nothing(line):
    exact = polynomial_flow(3)
    mesh = named(
        wall=shapely.box(0.25, 0.25, 0.75, 0.5).exterior.coords if line == "loop" else line
    )
    bcs = [vs.dirichletbc(exact.velocity, [None, "wall"])]
    flow = vs.StokesProblem(space(mesh, 3), exact.force, bcs).solve()
    errors = flow.errors(exact.velocity, exact.pressure)
    assert max(errors.velocity_h1, errors.pressure_l2, np.abs(flow.mass_balance).max()) < 1e-10


def test_a_membrane_pumps_and_an_unbalanced_chamber_is_refused():
    mesh = named(pump=[(0.5, 0), (0.5, 1)])
    pump = vs.dirichletbc(lambda x: (6 * x[1] * (1 - x[1]), 0), "pump")
    flow = vs.StokesProblem(space(mesh), bcs=[WALLS, pump, vs.outflowbc(["left", "right"])]).solve()
    assert [flow.flux("pump"), flow.flux("right")] == pytest.approx([1, 1])
    assert flow.force("pump") == pytest.approx([-12, 0], abs=1e-10)
    with pytest.raises(vs.VemStokesError, match="net flux of 1 out"):
        vs.StokesProblem(space(mesh), bcs=[WALLS, pump, vs.outflowbc("right")]).solve()


@pytest.mark.parametrize("k", [1, 2])
def test_a_traction_on_an_interior_line_is_a_line_force(k):
    bcs = [WALLS, vs.outflowbc(["left", "right"], 7.0), vs.tractionbc((1, 0), "plate")]
    flow = vs.StokesProblem(space(PLATE, k), bcs=bcs).solve()
    errors = flow.errors(lambda x: (np.minimum(x[1], 1 - x[1]) / 2, 0), 7.0)
    assert max(errors.velocity_l2, errors.pressure_l2, np.linalg.norm(flow.error_estimate)) < 1e-12
    assert flow.force("plate") == pytest.approx([-1, 0], abs=1e-12)
    bcs[2] = vs.tractionbc((0, 2), "plate")
    assert vs.StokesProblem(space(PLATE, k), bcs=bcs[::2]).solve().pressure(
        (0.5, 0.9)
    ) == pytest.approx(1)


def test_forms_take_interior_conditions():
    bcs = [WALLS, vs.dirichletbc(0, "plate"), *ENDS]
    Z = vs.divergence_free_subspace(space(PLATE), bcs)
    u, v = ufl.TrialFunction(Z), ufl.TestFunction(Z)
    problem = vs.LinearProblem(ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, 0)
    assert problem.solve()((0.3, 0.25)) == pytest.approx([1 / 32, 0])
    assert problem.pressure()((0.3, 0.75)) == pytest.approx(0.7)
    S = vs.functionspace(PLATE, ("NCVEM", 1, ()))
    a = ufl.inner(ufl.grad(ufl.TrialFunction(S)), ufl.grad(ufl.TestFunction(S))) * ufl.dx
    for inside in (vs.dirichletbc(1, "plate"), vs.tractionbc(4, "plate")):
        heat = vs.LinearProblem(a, 0, [vs.dirichletbc(0, ["top", "bottom"]), inside]).solve()
        assert heat((0.3, 0.2)) == pytest.approx(0.4)


def test_thin_walls_survive_checkpoints_restarts_and_output(tmp_path):
    bcs = [WALLS, vs.dirichletbc(0, "baffle"), vs.inflowbc(lambda t: t, "left"), ENDS[1]]
    problem = vs.NavierStokesProblem(space(BAFFLE), bcs=bcs, viscosity=0.1)
    first, second = problem.evolve(0.1, 0.2)
    vs.io.write_checkpoint(tmp_path / "run.h5", first)
    saved = vs.io.read_checkpoint(tmp_path / "run.h5")
    assert np.array_equal(saved.force("baffle"), first.force("baffle"))
    assert np.array_equal(next(problem.evolve(0.1, 0.2, initial=saved)).dofs, second.dofs)
    saved.write(tmp_path / "flow.vtu")
    assert b'"on baffle"' in (tmp_path / "flow_boundary.vtu").read_bytes()


@pytest.mark.parametrize(
    "condition", [vs.slipbc("plate"), vs.outflowbc("plate"), vs.inflowbc(1, "plate")]
)
def test_other_conditions_are_refused_inside(condition):
    with pytest.raises(
        vs.VemStokesError, match=f"{condition.kind} condition cannot hold inside.*'plate'"
    ):
        vs.StokesProblem(space(PLATE), bcs=[WALLS, condition])


def test_markers_and_shapes_pick_boundary_edges_and_a_free_line_has_no_force():
    for where in (lambda x: x[0] >= 0, shapely.box(0, 0, 1, 1)):
        flow = vs.StokesProblem(space(PLATE), bcs=[vs.dirichletbc(0, where), *ENDS]).solve()
        assert flow.flux("right") == pytest.approx(1 / 12)
    with pytest.raises(vs.VemStokesError, match=r"no wall on.*'plate'"):
        flow.force("plate")
    with pytest.raises(vs.VemStokesError, match="no wall on"):
        flow.edge_shear(PLATE.select_edges("plate", interior=True))


def test_an_erased_condition_warns_but_an_unused_default_wall_does_not():
    with pytest.warns(UserWarning, match=r"inflow condition bcs\[0\] on 'left' has no effect"):
        vs.StokesProblem(space(SQUARE), bcs=[vs.inflowbc(1, "left"), vs.dirichletbc(0, "outer")])
    with pytest.warns(UserWarning, match=r"bcs\[1\] has no `where`"):
        vs.StokesProblem(space(SQUARE), bcs=[vs.dirichletbc((1, 0)), WALLS])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        vs.StokesProblem(space(SQUARE), bcs=[WALLS, vs.slipbc(["top", "bottom"]), *ENDS])


def test_an_erased_condition_warns_once_and_at_the_users_line():
    with pytest.warns(UserWarning, match="has no effect") as caught:
        problem = vs.StokesProblem(space(SQUARE), bcs=[vs.dirichletbc((1, 0), "top"), WALLS])
        problem.solve(), list(problem.evolve(0.1, 0.2))
    assert [each.filename for each in caught] == [__file__]


def test_a_groups_interior_edges_are_never_dropped_in_silence():
    mesh = named(plate=[(0, 0.5), (1, 0.5)])
    mesh = mesh.with_boundaries({"walls": ["top", "bottom", "plate"]}, interior=True)
    with pytest.warns(RuntimeWarning, match="'solid' covers only .* 8 edges.*interior=True"):
        mesh.with_boundaries({"solid": "walls"})
    with pytest.warns(RuntimeWarning, match="leaves out 8 edges"):
        assert vs.assemble_scalar(1 * ufl.ds("walls", domain=mesh)) == pytest.approx(2)
    renamed = mesh.with_boundaries({"solid": "walls"}, interior=True)
    flow = vs.StokesProblem(space(renamed), bcs=[vs.dirichletbc(0, "solid"), *ENDS]).solve()
    assert flow.flux("right") == pytest.approx(1 / 48)
