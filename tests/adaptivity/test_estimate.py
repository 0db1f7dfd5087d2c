"""The error estimate against true errors."""

from functools import partial

import numpy as np
import pytest

import kovasznay_flow
import paper_flow
import vemstokes as vs
from exact import polynomial_flow, shuffled

MESH = vs.mesh.create_voronoi(60)


def space(degree, mesh=MESH):
    return vs.functionspace(mesh, ("NCVEM", degree))


def ratio(flow, velocity):
    return np.linalg.norm(flow.error_estimate) / flow.errors(velocity).velocity_h1


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("cell_type", ["triangle", "hexagon", "nonconvex"])
def test_it_bounds_the_error_closely(degree, cell_type):
    mesh = shuffled(vs.mesh.create_unit_square(8, cell_type=cell_type))
    flow = vs.StokesProblem(space(degree, mesh), paper_flow.force).solve()
    assert flow.error_estimate.shape == (mesh.num_cells,)
    assert 1 < ratio(flow, paper_flow.velocity) < 2.5


def test_it_ignores_the_pressure_and_the_unit_of_viscosity():
    plain, thin = (
        vs.StokesProblem(space(3), partial(paper_flow.force, viscosity=nu), viscosity=nu).solve()
        for nu in (1.0, 1e-4)
    )
    assert thin.error_estimate == pytest.approx(plain.error_estimate, rel=1e-3)


def test_it_vanishes_on_exact_flows_with_every_kind_of_boundary():
    exact = polynomial_flow(2)

    def traction(x):
        u_x, u_y, v_x, _ = exact.gradient(x)
        return 2 * u_x - exact.pressure(x), u_y + v_x

    pulled = [vs.dirichletbc(exact.velocity), vs.tractionbc(traction, "right")]
    channel = [vs.dirichletbc(0), vs.slipbc("top"), vs.outflowbc(["left", "right"])]
    for flow in (
        vs.StokesProblem(space(2), bcs=pulled).solve(f=exact.force),
        vs.NavierStokesProblem(space(2), (1, 0), channel).solve(),
    ):
        assert flow.error_estimate.max() < 1e-10


def test_it_follows_convection_drag_and_varying_viscosity():
    mesh = vs.mesh.create_voronoi(100, kovasznay_flow.BOX)
    assert 1 < ratio(kovasznay_flow.solve(mesh, 2), kovasznay_flow.velocity) < 2.5
    for drag in (1e2, 1e8):

        def force(x, drag=drag):
            return np.array(paper_flow.force(x)) + drag * np.array(paper_flow.velocity(x))

        flow = vs.StokesProblem(space(2), force, drag=drag).solve()
        assert 0.7 < ratio(flow, paper_flow.velocity) < 2.5

    def sheared(x):
        return np.log(1 + x[1]), 0

    flow = vs.StokesProblem(space(2), (0, 0), vs.dirichletbc(sheared), lambda x: 1 + x[1]).solve()
    assert 1 < ratio(flow, sheared) < 3


def test_it_follows_an_unsteady_flow():
    def velocity(x, t):
        return t * np.array(paper_flow.velocity(x))

    def force(x, t):
        return velocity(x, 1) + t * np.array(paper_flow.force(x, 1e-3))

    *_, flow = vs.StokesProblem(space(2), force, viscosity=1e-3).evolve(0.25, 1)
    assert 0.7 < ratio(flow, paper_flow.velocity) < 2.5


def test_it_is_written_and_saved_once_it_is_known(tmp_path):
    flow, path = vs.StokesProblem(space(1), paper_flow.force).solve(), tmp_path / "flow.h5"
    vs.io.write_checkpoint(path, flow)
    with pytest.raises(vs.VemStokesError, match="before saving"):
        _ = vs.io.read_checkpoint(path).error_estimate
    estimate = flow.error_estimate
    vs.io.write_checkpoint(path, flow)
    vs.io.read_checkpoint(path).write(tmp_path / "with.vtu")
    flow.write(tmp_path / "without.vtu", fields={"error_estimate": None})
    assert np.array_equal(vs.read_mesh(tmp_path / "with.vtu").cell_data["error_estimate"], estimate)
    assert "error_estimate" not in vs.read_mesh(tmp_path / "without.vtu").cell_data
