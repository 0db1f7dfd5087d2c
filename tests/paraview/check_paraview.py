"""Open every kind of output in real ParaView: `python tests/paraview/check_paraview.py`.

It writes results into a temporary folder, and has `pvpython` compare them with the flow.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import vemstokes as vs

AWKWARD = "a<b & \"c\" 'd': é"
XDMF_READERS = ["XDMFReader", "Xdmf3ReaderS", "Xdmf3ReaderT"]
PROBES = np.random.default_rng(0).uniform(0.1, 0.9, (2, 5))


def solve(cell_type, order):
    mesh = vs.mesh.create_unit_square(5, cell_type=cell_type).with_regions(
        {AWKWARD: lambda x: x[0] < 0.5}
    )
    mesh = mesh.with_boundaries({AWKWARD: "top"})
    mesh.cell_data["pair"] = mesh.cell_centroids
    space = vs.functionspace(mesh, ("NCVEM", order))
    return vs.StokesProblem(space, f=lambda x: (100 * np.sin(3 * x[1]), 0)).solve()


def case(path, **expected):
    readers = XDMF_READERS if path.suffix == ".xdmf" else ["OpenDataFile"]
    return [{"path": str(path), "reader": reader, **expected} for reader in readers]


def single_results(folder):
    for suffix in (".xdmf", ".vtu", ".vtk", ".pvd", ".vtp"):
        for view in ("polygons", "continuous", "exact")[: 2 if suffix == ".vtp" else 3]:
            flow = solve("nonconvex", 2 if suffix == ".xdmf" else 5)
            path = folder / f"{view} {AWKWARD}{suffix}"
            flow.write(path, view=view, fields={AWKWARD: flow.pressure})
            expected = {"area": 1.0, "points": ["velocity", "stream_function", AWKWARD]}
            if view == "exact":
                expected["probes"] = np.vstack([PROBES, flow.velocity(PROBES)]).T.tolist()
            yield from case(path, **expected, cells=["cell_tags", "pair"], trace=view != "exact")
        rim = path.with_stem(f"{path.stem}_boundary")
        yield from case(rim, length=4.0, cells=["wall_shear", "facet_tags", f"on {AWKWARD}"])


def meshes(folder):
    for cell_type in ("triangle", "hexagon"):
        for suffix in (".xdmf", ".vtu", ".vtk", ".vtp"):
            path = folder / f"{cell_type}{suffix}"
            vs.write_mesh(path, solve(cell_type, 1).mesh)
            yield from case(path, area=1.0, cells=["cell_tags"])


def series(folder):
    flow, times = solve("hexagon", 2), [0.0, 0.25, 0.5]
    for kind, suffix in ((vs.io.XDMFFile, ".xdmf"), (vs.io.VTKFile, ".pvd")):
        path = folder / f"series {AWKWARD}{suffix}"
        for time, mode in zip(times, "waa", strict=True):
            with kind(path, mode) as file:
                clock = {"clock": np.full(flow.mesh.num_cells, time)}
                file.write_flow(replace(flow, time=time), fields=clock)
        yield from case(path, area=1.0, points=["velocity"], cells=["clock"], times=times)
        yield from case(path.with_stem(f"{path.stem}_boundary"), length=4.0, times=times)


def carried(folder):
    square, stream = vs.mesh.create_unit_square(4), [vs.dirichletbc((1, 0))]
    flow = vs.StokesProblem(vs.functionspace(square, ("NCVEM", 2)), bcs=stream).solve()
    for suffix in (".xdmf", ".vtu", ".vtk", ".vtp"):
        (path, *_) = flow.trace("left", count=3).write(folder / f"paths{suffix}")
        yield from case(path, length=3.0, points=["time"])

    # The bulge of the top is a quarter of a circle through its corners.
    dome = square.transformed(lambda x: (x[0], x[1] * (0.5 + np.sqrt(0.5 - (x[0] - 0.5) ** 2))))
    dome = dome.with_curves({"top": vs.mesh.circle((0.5, 0.5), 0.5**0.5)})
    heated = vs.BoussinesqProblem(
        vs.functionspace(dome, ("NCVEM", 4)),
        viscosity=lambda T: 2 - T,
        buoyancy=(0, 100),
        heat_bcs=[vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")],
    ).solve()
    for suffix in (".xdmf", ".vtu"):
        (path, *_) = heated.write(folder / f"dome{suffix}")
        # The view draws the arc as some 40 chords. The four of the straight mesh would lack 1e-2.
        size = {"area": 0.75 + np.pi / 8, "shortfall": 1e-4}
        yield from case(path, **size, points=["temperature", "viscosity"])


def main():
    if shutil.which("pvpython") is None:
        sys.exit("pvpython is not on the PATH. Install ParaView.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "résultats & co"
        cases = [*single_results(folder), *meshes(folder), *series(folder), *carried(folder)]
        (Path(name) / "cases.json").write_text(json.dumps(cases))
        script = Path(__file__).with_name("open_in_paraview.py")
        return subprocess.run(["pvpython", script, Path(name) / "cases.json"]).returncode


if __name__ == "__main__":
    sys.exit(main())
