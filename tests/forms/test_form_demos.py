"""The demos of forms check their own numbers."""

import numpy as np
import pytest

import dolfinx_navier_stokes
import dolfinx_poisson
import dolfinx_stokes
import topology_optimisation as designs
import vemstokes as vs


@pytest.mark.study
@pytest.mark.parametrize("demo", [dolfinx_poisson, dolfinx_stokes, dolfinx_navier_stokes])
def test_a_port_of_dolfinx(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(vs.plot, "field", lambda *_, **__: None)  # drawing has its own tests
    monkeypatch.setattr(vs.plot, "save", lambda path, _: (tmp_path / "saved").write_text(path))
    demo.main()
    assert (tmp_path / "saved").read_text().endswith(".png")


@pytest.mark.study
def test_the_best_bend_in_stokes_flow_is_nearly_straight():
    mesh, (share, *openings) = vs.mesh.create_voronoi(200, seed=1), designs.DESIGNS["pipe bend"]
    _, _, first = designs.optimise(mesh, share, *openings, steps=(0, 1))
    rho, _, power = designs.optimise(mesh, share, *openings, steps=(6, 10))
    off_the_diagonal = np.abs(mesh.cell_centroids.sum(axis=1) - 0.85)
    assert rho.array @ mesh.cell_areas == pytest.approx(share)
    assert (
        rho.array[off_the_diagonal < 0.05].min()
        > 0.9
        > 0.05
        > rho.array[off_the_diagonal > 0.3].max()
    )
    assert power < first / 1.5
