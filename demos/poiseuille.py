"""Water driven by pressure alone through a channel 100 micrometres wide, in SI units.

Both ends are open, at different pressures. The exact velocity is a parabola, which order 2 holds on
any mesh, so the flow rate is right to round-off.
"""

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


def main():
    flow, exact = solve()
    print(f"flow rate {flow.flux('right'):.10e} m^2/s, and exactly {exact:.10e}")
    print(f"wall shear stress {flow.wall_shear('bottom')[1].mean():.9f} Pa")
    assert abs(flow.flux("right") / exact - 1) < 1e-11
    axes = vs.plot.mesh(flow.mesh, ax=vs.plot.speed(flow), labels=False)
    vs.plot.save("results/poiseuille.png", axes)


if __name__ == "__main__":
    main()
