"""The lid-driven cavity at Reynolds number 1000, against Botella and Peyret's primary eddy.

No first guess is needed: Newton's method starts from Stokes flow, and raises the inertia in stages
if it must.
"""

import scipy.optimize

import vemstokes as vs

EDDY = 0.1189366


def solve(mesh, degree, reynolds=1000):
    V = vs.functionspace(mesh, ("NCVEM", degree))
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]
    return vs.NavierStokesProblem(V, bcs=bcs, viscosity=1 / reynolds).solve()


def primary_eddy(flow):
    """Return its strength and its centre, where the stream function is least."""
    options = {"xatol": 1e-6, "fatol": 1e-10}
    least = scipy.optimize.minimize(
        flow.stream_function, (0.5, 0.5), method="Nelder-Mead", options=options
    )
    return -least.fun, least.x


def main():
    flow = solve(vs.mesh.create_voronoi(1000), 3)
    strength, (x, y) = primary_eddy(flow)
    print(f"primary eddy {strength:.4f} at ({x:.3f}, {y:.3f}); the reference is {EDDY}")
    assert abs(strength / EDDY - 1) < 2e-3
    vs.plot.save("results/inertial_cavity.png", vs.plot.streamlines(flow))


if __name__ == "__main__":
    main()
