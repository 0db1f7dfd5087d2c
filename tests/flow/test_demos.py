"""The demos give the exact or the published numbers."""

import numpy as np
import pytest

import adaptive_corner
import annulus
import brinkman
import cavity_eddies
import confined_cylinder
import cylinder_array
import dxf_chip
import image_permeability
import kovasznay_flow
import paper_experiments
import poiseuille
import polymesher_cavity
import sphere_in_tube
import viscosity_jump


def test_the_main_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    polymesher_cavity.main()
    assert {"cavity.xdmf", "cavity.h5", "cavity.vtu"} <= {
        p.name for p in tmp_path.glob("results/*")
    }
    eddy = cavity_eddies.eddy(polymesher_cavity.solve(), (0.5, 0.76))
    assert eddy == pytest.approx(-0.10007627, rel=1e-3)


@pytest.mark.parametrize("units", [{}, {"length": 10, "width": 1, "viscosity": 1}])
def test_poiseuille_flow_is_exact(units):
    flow, exact = poiseuille.solve(**units)
    assert flow.flux("right") == pytest.approx(exact, rel=1e-11, abs=0)
    np.testing.assert_allclose(flow.wall_shear("bottom")[1], 6, rtol=1e-9)
    length = flow.mesh.bounds[1, 0]
    x = flow.mesh.cell_centroids.T
    np.testing.assert_allclose(flow.pressure(x), 120 * (1 - x[0] / length), atol=1e-9)


@pytest.mark.study
@pytest.mark.parametrize("velocity", [annulus.source, annulus.couette])
@pytest.mark.parametrize("k", [1, 2])
def test_flows_in_an_annulus_converge(velocity, k):
    coarse, fine = (annulus.solve(velocity, n, k) for n in (16, 32))
    assert (
        np.log2(coarse.errors(velocity).velocity_h1 / fine.errors(velocity).velocity_h1) > k - 0.2
    )
    if velocity is annulus.source:
        assert fine.flux("outer") == pytest.approx(2 * np.pi, rel=1e-10)
    else:
        misses = [abs(flow.torque("hole1") + 16 * np.pi / 3) for flow in (coarse, fine)]
        assert misses[1] < min(misses[0] / 3, 0.01 * 16 * np.pi / 3)


@pytest.mark.study
@pytest.mark.parametrize(
    "demo",
    [
        adaptive_corner,
        cavity_eddies,
        confined_cylinder,
        cylinder_array,
        dxf_chip,
        image_permeability,
        kovasznay_flow,
        poiseuille,
        sphere_in_tube,
    ],
)
def test_the_quick_demos_check_themselves(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demo.main()
    assert (tmp_path / "results" / f"{demo.__name__}.png").stat().st_size > 10_000


@pytest.mark.study
@pytest.mark.parametrize("k", [2, 3])
def test_a_viscosity_jump_keeps_the_optimal_orders(k):
    rates = np.log2(viscosity_jump.errors(16, k) / viscosity_jump.errors(32, k))
    assert (rates > np.array([k + 1, k, k]) - 0.15).all()


@pytest.mark.study
@pytest.mark.parametrize("viscosity", [1, 1e-3, 1e-12])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_brinkman_flow_keeps_the_optimal_orders(k, viscosity):
    rates = np.log2(brinkman.errors(12, k, viscosity) / brinkman.errors(24, k, viscosity))
    assert (rates > np.array([k + 1 if viscosity == 1 else k, k, k]) - 0.2).all()


@pytest.mark.study
def test_the_papers_experiments(tmp_path, capsys):
    errors = paper_experiments.run([4, 8], 0.2, tmp_path)
    assert errors["squares", 3][1] == pytest.approx((4.225993e-01, 2.615754e-01), rel=1e-5)
    rows = [line.split()[:4] for line in capsys.readouterr().out.splitlines()]
    assert ["1/8", "64", "112", "49"] in rows
    assert ["1/8", "1056", "383", "673"] in rows
    assert (tmp_path / "paper_experiments.png").stat().st_size > 10_000
