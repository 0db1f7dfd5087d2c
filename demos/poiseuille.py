"""Water driven by pressure alone through a channel 100 micrometres wide, in SI units."""

import vemstokes as vs


def solve(length=1e-3, width=1e-4, viscosity=1e-3, pressure_drop=120.0):
    """Return the flow and the exact flow rate."""
    mesh = vs.mesh.create_voronoi(160, ((0, 0), (length, width)))
    bcs = [
        vs.dirichletbc((0, 0), ["bottom", "top"]),
        vs.outflowbc("left", pressure=pressure_drop),
        vs.outflowbc("right", pressure=0),
    ]
    flow = vs.StokesProblem(
        vs.functionspace(mesh, ("NCVEM", 2)), bcs=bcs, viscosity=viscosity
    ).solve()
    return flow, pressure_drop * width**3 / (12 * viscosity * length)


if __name__ == "__main__":
    flow, exact = solve()
    print(f"flow rate {flow.flux('right'):.12e} m^2/s, exact {exact:.12e}")
    print(f"wall shear stress {flow.wall_shear('bottom')[1].mean():.9f} Pa")
