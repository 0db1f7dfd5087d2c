"""Vortices behind a cylinder in a channel: the benchmark 2D-3 of Schaefer and Turek.

The inflow swells and fades over eight seconds, and the wake sheds vortices while it is fast. The
run logs the force at each step, and writes a time series for ParaView.
"""

import matplotlib.pyplot as plt
import numpy as np
import shapely

import vemstokes as vs

HEIGHT, DIAMETER = 0.41, 0.1
PEAK_DRAG, PEAK_LIFT = 2.95092, 0.47795  # John's coefficients


def domain(sides):
    cylinder = shapely.Point(0.2, 0.2).buffer(DIAMETER / 2, quad_segs=sides // 4)
    return shapely.box(0, 0, 2.2, HEIGHT) - cylinder


def channel(num_cells, sides=256):
    """Voronoi cells, finest at the cylinder. A cell may hold several of its sides."""
    return vs.mesh.create_voronoi(
        num_cells, domain(sides), size=lambda x: np.hypot(*(x - 0.2)) ** 0.8
    )


def curved_channel(num_cells, seed=0):
    """A true circle, which a few cells of high order need."""
    mesh = vs.mesh.create_voronoi(
        num_cells, domain(16), size=lambda x: np.hypot(*(x - 0.2)) - 0.02, seed=seed
    )
    return mesh.with_curves({"hole1": vs.mesh.circle((0.2, 0.2), DIAMETER / 2)})


def problem(mesh, degree, flow_rate):
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(flow_rate, "left"), vs.outflowbc("right")]
    V = vs.functionspace(mesh, ("NCVEM", degree))
    return vs.NavierStokesProblem(V, bcs=bcs, viscosity=1e-3)


def measure(flow, mean_speed):
    """Return the drag and lift coefficients, and the pressure difference across the cylinder."""
    drag, lift = 2 * flow.force("hole1") / (mean_speed**2 * DIAMETER)
    front, back = flow.pressure([[0.15, 0.25], [0.2, 0.2]])
    return drag, lift, front - back


def steady(mesh, degree):
    """2D-1, at Reynolds number 20."""
    return problem(mesh, degree, 0.2 * HEIGHT).solve()


def pulse(mesh, degree, dt):
    """2D-3: the Reynolds number rises to 100 and falls again."""
    return problem(mesh, degree, lambda t: HEIGHT * np.sin(np.pi * t / 8)).evolve(dt, 8.0)


def main():
    mesh = vs.mesh.create_voronoi(600, domain(32), size=lambda x: np.hypot(*(x - 0.2)) ** 0.6)
    mesh = mesh.with_curves("auto")
    with (
        vs.io.XDMFFile("results/cylinder_wake.xdmf", "w") as series,
        vs.io.ForceLog("results/cylinder_wake.csv", {"cylinder": "hole1"}) as forces,
    ):
        for step, flow in enumerate(pulse(mesh, 3, dt=0.005), start=1):
            forces.write(flow)
            if step % 40 == 0:
                series.write_flow(flow)
            if step == 1140:
                shown = flow

    time, *force = np.loadtxt("results/cylinder_wake.csv", delimiter=",", skiprows=1).T
    drag, lift = 2 * np.array(force) / DIAMETER
    print(f"peak drag {drag.max():.4f}; the reference is {PEAK_DRAG}")
    print(f"peak lift {lift.max():.4f}; the reference is {PEAK_LIFT}")
    assert abs(drag.max() / PEAK_DRAG - 1) < 2e-3 and abs(lift.max() / PEAK_LIFT - 1) < 0.03

    figure, (above, below) = plt.subplots(2, figsize=(9, 4.6), layout="constrained")
    vs.plot.field(shown.vorticity, ax=above, cmap="RdBu_r", vmin=-25, vmax=25)
    above.set_title(f"t = {shown.time:g}")
    below.plot(time, drag, time, lift)
    below.set_xlabel("t")
    below.legend(["drag", "lift"])
    vs.plot.save("results/cylinder_wake.png", figure)


if __name__ == "__main__":
    main()
