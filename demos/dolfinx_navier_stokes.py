"""The problem of DOLFINx's Navier-Stokes demo: steps in time towards Kovasznay's flow at Re = 25.

That demo conserves mass with Raviart-Thomas elements, which need penalties and upwind fluxes on
interior edges. The divergence-free subspace needs neither. The last step is compared with the exact
flow, and with the steady one that `vs.NonlinearProblem` finds at once.
"""

import numpy as np
import ufl
from ufl import div, dx, grad, inner

import vemstokes as vs

REYNOLDS = 25
DECAY = REYNOLDS / 2 - np.hypot(REYNOLDS / 2, 2 * np.pi)


def norm(expression):
    return vs.assemble_scalar(inner(expression, expression) * dx) ** 0.5


def main():
    mesh = vs.mesh.create_unit_square(16, 16, "triangle")
    V, (x, y) = vs.functionspace(mesh, ("NCVEM", 2)), ufl.SpatialCoordinate(mesh)
    exact = ufl.curl(y - ufl.exp(DECAY * x) * ufl.sin(2 * np.pi * y) / (2 * np.pi))
    on_boundary = vs.Function(V)
    on_boundary.interpolate(vs.Expression(exact, V.element.interpolation_points))
    Z = vs.divergence_free_subspace(V, [vs.dirichletbc(on_boundary)])
    u, v, uh = ufl.TrialFunction(Z), ufl.TestFunction(Z), vs.Function(Z, name="u")

    viscous = inner(grad(u), grad(v)) / REYNOLDS * dx
    old = vs.LinearProblem(viscous, 0).solve()  # the run starts from Stokes flow
    dt = vs.Constant(mesh, 0.4)
    a = viscous + inner(u / dt + grad(u) * old, v) * dx
    step = vs.LinearProblem(a, inner(old / dt, v) * dx, u=uh)
    with vs.io.XDMFFile("results/kovasznay.xdmf", "w") as file:
        for number in range(1, 26):
            step.solve()
            file.write_function(uh, number * float(dt))
            old.x.array[:] = uh.x.array

    pressure = -ufl.exp(2 * DECAY * x) / 2
    pressure -= vs.assemble_scalar(pressure * dx)
    errors = norm(uh - exact), norm(div(uh)), norm(step.pressure() - pressure)
    print("errors: velocity {:.1e}, divergence {:.0e}, pressure {:.1e}".format(*errors))
    assert np.less(errors, (1e-3, 1e-12, 1e-3)).all()

    w = vs.Function(Z)
    vs.NonlinearProblem(ufl.action(viscous, w) + inner(grad(w) * w, v) * dx, w).solve()
    assert norm(w - uh) < 1e-8
    vs.plot.save("results/dolfinx_navier_stokes.png", vs.plot.field(uh, label="speed"))


if __name__ == "__main__":
    main()
