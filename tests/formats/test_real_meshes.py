"""The sample meshes, and the meshes from other projects that `../shared` lists, if it is there."""

import json
from pathlib import Path

import numpy as np
import pytest

import vemstokes as vs

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared" / "meshes"
MANIFEST = SHARED / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else []
CAUSES = {"refuse: 3D volume mesh": "3-D volume mesh", "refuse: non-planar surface": "non-planar"}


def entries(valid):
    chosen = [entry for entry in ENTRIES if (entry["expect"] == "solve") == valid]
    return pytest.mark.parametrize("entry", chosen, ids=[entry["file"] for entry in chosen])


def patch_error(mesh):
    """Return the largest errors in a quadratic flow and its linear pressure, both of size 1."""
    corner, size = mesh.bounds[0], np.ptp(mesh.bounds, axis=0).max()

    def velocity(points):
        x, y = (points - corner[:, None]) / size
        return np.array([x**2 + y**2, x - 2 * x * y])

    def pressure(points):
        x, y = (points - corner[:, None]) / size
        return (x - 2 * y) / size

    force = ((1 - 4) / size**2, -2 / size**2)
    space = vs.functionspace(mesh, ("NCVEM", 2))
    flow = vs.StokesProblem(space, f=force, bcs=[vs.dirichletbc(velocity)]).solve()
    probes = mesh.points[mesh.triangles].mean(axis=1).T
    return max(
        np.abs(flow.velocity(probes) - velocity(probes)).max(),
        size * np.ptp(flow.pressure(probes) - pressure(probes)) / 2,
    )


@entries(valid=True)
def test_counts_and_names(entry, capfd):
    mesh = vs.read_mesh(SHARED / entry["file"])
    assert mesh.num_cells == entry["cells"]
    assert mesh.area == pytest.approx(entry["area"], rel=1e-9)
    assert len(mesh.boundary_loops) == entry["boundary_loops"]
    assert sorted(mesh.boundary_names) == sorted(entry["boundary_names"])
    for name, count in entry.get("boundary_edge_counts", {}).items():
        assert len(mesh.select_edges(name)) == count
    assert capfd.readouterr() == ("", "")


@entries(valid=True)
def test_patch(entry):
    assert patch_error(vs.read_mesh(SHARED / entry["file"])) < 1e-8


@entries(valid=False)
def test_refused(entry):
    with pytest.raises(vs.MeshError, match=f"{entry['file']}.*{CAUSES[entry['expect']]}"):
        vs.read_mesh(SHARED / entry["file"])


@pytest.mark.parametrize(
    "name, area, loops, names",
    [
        ("cavity.mat", 1, 1, []),
        ("obstacle.mat", 4 - np.pi * 0.15**2, 2, []),
        ("cylinder.msh", 4 - np.pi * 0.15**2, 2, ["inlet", "outlet", "walls", "cylinder"]),
    ],
)
def test_samples(name, area, loops, names):
    mesh = vs.read_mesh(ROOT / "meshes" / name)
    assert mesh.area == pytest.approx(area, rel=1e-4)
    assert (len(mesh.boundary_loops), mesh.boundary_names) == (loops, names)
    assert patch_error(mesh) < 1e-8
