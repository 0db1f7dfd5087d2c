"""A lid-driven cavity on a PolyMesher mesh, written out for ParaView.

The file has no boundary names, but every mesh knows its "top". The check is the strength of the
eddy, which is the least value of the stream function.
"""

from pathlib import Path

import numpy as np

import vemstokes as vs

MESH = Path(__file__).parents[1] / "meshes" / "cavity.mat"
EDDY = 0.10007627


def solve():
    mesh = vs.read_mesh(MESH)
    V = vs.functionspace(mesh, ("NCVEM", 2))
    return vs.StokesProblem(V, bcs=[vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]).solve()


def main():
    flow = solve()
    eddy = -flow.stream_function([np.full(101, 0.5), np.linspace(0.7, 0.8, 101)]).min()
    print(f"The eddy carries {eddy:.5f}; the reference is {EDDY}.")
    assert abs(eddy / EDDY - 1) < 1e-3
    for name in ("results/cavity.xdmf", "results/cavity.vtu"):
        print("wrote", *flow.write(name))
    vs.plot.save("results/polymesher_cavity.png", vs.plot.streamlines(flow))


if __name__ == "__main__":
    main()
