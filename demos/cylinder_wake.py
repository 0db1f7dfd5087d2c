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


def channel():
    cylinder = shapely.Point(0.2, 0.2).buffer(DIAMETER / 2, quad_segs=8)
    domain = shapely.box(0, 0, 2.2, HEIGHT) - cylinder
    mesh = vs.mesh.create_voronoi(600, domain, size=lambda x: np.hypot(*(x - 0.2)) ** 0.6)
    return mesh.with_curves("auto")


def main():
    bcs = [
        vs.dirichletbc((0, 0)),
        vs.inflowbc(lambda t: HEIGHT * np.sin(np.pi * t / 8), "left"),
        vs.outflowbc("right"),
    ]
    V = vs.functionspace(channel(), ("NCVEM", 3))
    problem = vs.NavierStokesProblem(V, bcs=bcs, viscosity=1e-3)
    with (
        vs.io.XDMFFile("results/cylinder_wake.xdmf", "w") as series,
        vs.io.ForceLog("results/cylinder_wake.csv", {"cylinder": "hole1"}) as forces,
    ):
        for step, flow in enumerate(problem.evolve(dt=0.005, t_end=8), start=1):
            forces.write(flow)
            if step % 40 == 0:
                series.write_flow(flow)
            if step == 1140:
                shown = flow  # when the lift peaks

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
