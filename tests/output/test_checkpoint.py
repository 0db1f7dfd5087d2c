"""Checkpoints restore a flow exactly."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import vemstokes as vs
from formats.damage import corruptions
from output.helpers import AWKWARD, groups, solved

X = np.random.default_rng(2).random((2, 30))


def test_mesh_tags_space_and_solution_come_back_exactly(tmp_path):
    extra = {"a/b": np.arange(6.0).reshape(2, 3), "steps": 4, "dt": 0.1 + 0.2, AWKWARD: "é"}
    extra |= {"empty": np.empty((0, 2)), "on": True, "bound": np.inf, "words": np.array(["a", "é"])}
    flow = solved(3, "nonconvex")
    flow = type(flow).from_state(flow.mesh, flow.state() | extra | {"time": 1 / 3})
    vs.io.write_checkpoint(tmp_path / "a: é.h5", flow)
    restored = vs.io.read_checkpoint(tmp_path / "a: é.h5")
    np.testing.assert_equal(restored.state(), flow.state())
    for name in ("points", "cell_vertices", "edges", "cell_edges", "input_point_ids", "repairs"):
        np.testing.assert_array_equal(getattr(restored.mesh, name), getattr(flow.mesh, name))
    np.testing.assert_equal(restored.mesh.cell_data, flow.mesh.cell_data)
    np.testing.assert_equal(restored.mesh.point_data, flow.mesh.point_data)
    assert groups(restored.mesh) == groups(flow.mesh)
    assert (restored.space.dim, restored.time) == (flow.space.dim, 1 / 3)
    np.testing.assert_array_equal(restored.stream_function(X), flow.stream_function(X))
    np.testing.assert_array_equal(restored.force("inlet"), flow.force("inlet"))


def test_a_slit_and_a_mesh_without_tags_come_back(tmp_path):
    points = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1), (0, 2), (1, 2), (2, 2), (0, 1)]
    mesh = vs.Mesh(points, [[0, 1, 4, 3], [1, 2, 5, 4], [9, 4, 7, 6], [4, 5, 8, 7]], weld=False)
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), f=lambda x: (x[1], 0)).solve()
    vs.io.write_checkpoint(tmp_path / "slit.h5", flow)
    restored = vs.io.read_checkpoint(tmp_path / "slit.h5")
    np.testing.assert_array_equal(restored.mesh.edges, mesh.edges)
    np.testing.assert_array_equal(restored.edge_fluxes, flow.edge_fluxes)


def test_version_1_still_opens():
    """The file holds plane Poiseuille flow at order 2, on a polygon and a triangle."""
    flow = vs.io.read_checkpoint(Path(__file__).with_name("checkpoint_v1.h5"))
    np.testing.assert_allclose(flow.velocity(X), [X[1] * (1 - X[1]), 0 * X[0]], atol=1e-12)
    np.testing.assert_allclose(flow.pressure(X), 1 - 2 * X[0], atol=1e-12)
    assert flow.flux("inlet") == pytest.approx(-1 / 6)
    np.testing.assert_allclose(flow.wall_shear("bottom")[1], 1)
    assert (flow.space.degree, flow.time, flow.mesh.region_names) == (2, 1.5, ["corner"])


def test_a_checkpoint_replaces_only_a_checkpoint_and_nothing_else_replaces_it(tmp_path):
    flow = solved()
    for time in (1.0, 2.0):
        vs.io.write_checkpoint(tmp_path / "run.h5", replace(flow, time=time))
        assert vs.io.read_checkpoint(tmp_path / "run.h5").time == time
    with pytest.raises(vs.VemStokesError, match="a checkpoint has that name"):
        flow.write(tmp_path / "run.xdmf")
    flow.write(tmp_path / "flow.xdmf")
    with pytest.raises(vs.VemStokesError, match="is not a checkpoint"):
        vs.io.write_checkpoint(tmp_path / "flow.h5", flow)
    with pytest.raises(vs.VemStokesError, match="is not a checkpoint"):
        vs.io.read_checkpoint(tmp_path / "flow.h5")


def test_a_later_version_is_refused(tmp_path):
    vs.io.write_checkpoint(tmp_path / "run.h5", solved())
    with h5py.File(tmp_path / "run.h5", "a") as file:
        file.attrs["version"] = 4
    with pytest.raises(vs.VemStokesError, match=r"version 4.*Upgrade"):
        vs.io.read_checkpoint(tmp_path / "run.h5")


def test_damage_never_changes_the_flow_silently(tmp_path):
    path, flow = tmp_path / "run.h5", solved()
    vs.io.write_checkpoint(path, flow)
    data, refused = path.read_bytes(), 0
    for damaged in (data[:-1], data[:100], b"", *corruptions(data, 40)):
        path.write_bytes(damaged)
        try:
            np.testing.assert_equal(vs.io.read_checkpoint(path).state(), flow.state())
        except vs.VemStokesError:
            refused += 1
    assert refused > 20
