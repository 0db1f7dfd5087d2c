"""A lid-driven cavity on a PolyMesher mesh, written out for ParaView."""

from pathlib import Path

import vemstokes as vs

MESH = Path(__file__).parents[1] / "meshes" / "cavity.mat"


def solve():
    mesh = vs.read_mesh(MESH)
    V = vs.functionspace(mesh, ("NCVEM", 2))
    return vs.StokesProblem(V, bcs=[vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]).solve()


def main():
    flow = solve()
    print(flow)
    for name in ("results/cavity.xdmf", "results/cavity.vtu"):
        print("wrote", *flow.write(name))


if __name__ == "__main__":
    main()
