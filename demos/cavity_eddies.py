"""Find the eddy in the corner of a Stokes cavity, 45,000 times weaker than the main one.

A map crowds the cells towards the walls. The centre of an eddy is where the velocity vanishes, and
its strength is the stream function there.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.optimize

import vemstokes as vs

PRIMARY, CORNER = 0.10007627, 2.2276e-6


def solve(n=24, order=4):
    mesh = vs.mesh.create_unit_square(n).transformed(lambda x: np.sin(np.pi * x / 2) ** 2)
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs).solve()


def eddy(flow, guess):
    """Return the stream function where the velocity vanishes near `guess`."""
    return flow.stream_function(scipy.optimize.fsolve(flow.velocity, guess, factor=0.1))


def main():
    flow = solve()
    primary, corner = -eddy(flow, (0.5, 0.76)), eddy(flow, (0.04, 0.04))
    print(f"primary eddy {primary:.8f}; the reference is {PRIMARY}")
    print(f"corner eddy {corner:.4e}; the reference is {CORNER}")
    assert abs(primary - PRIMARY) < 5e-7 and abs(corner / CORNER - 1) < 0.01

    figure, (whole, near) = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
    vs.plot.streamlines(flow, ax=whole)
    levels = CORNER * np.array([-100, -30, -10, -2, 0.1, 0.4, 0.7, 0.9])
    vs.plot.streamlines(flow, ax=near, levels=levels, background=False)
    near.set(xlim=(0, 0.15), ylim=(0, 0.15), title="the corner")
    vs.plot.save("results/cavity_eddies.png", figure)


if __name__ == "__main__":
    main()
