"""Run on every rank: solve forms with PETSc, and print the difference from the serial solve."""

import numpy as np
import ufl
from compare import channel
from mpi4py import MPI
from ufl import dot, ds, dx, grad, inner, sym

import vemstokes as vs

MESH = channel().with_regions({"plug": lambda x: x[0] > 2.7})  # some ranks have none of it


def results(problem, u, controls):
    """Return all that a user can ask of a problem."""
    found, p = problem.solve(), problem.pressure()
    J = inner(u, u) * dx + p * ds("left")
    found = found if isinstance(found, list) else [found]
    return [*(each.array for each in (*found, p)), *problem.gradient(J, controls)]


def solve(mesh, solver):
    V, S = (vs.functionspace(mesh, each) for each in (("NCVEM", 3), ("NCVEM", 2, ())))
    x = ufl.SpatialCoordinate(mesh)
    rate, drag = vs.Constant(mesh, 1.0), vs.Function(vs.functionspace(mesh, ("DG", 1)))
    drag.interpolate(1 + x[0] * x[1])
    bcs = [vs.dirichletbc(0), vs.inflowbc(rate, "left"), vs.outflowbc("right", drag)]
    Z = vs.divergence_free_subspace(V, [*bcs, vs.slipbc("top")])
    w, v, s, u, T = ufl.TrialFunction(Z), *map(ufl.TestFunction, (Z, S)), *map(vs.Function, (Z, S))
    a = inner(grad(w), grad(v)) * dx + 50 * drag * dot(w, v) * dx("plug") + w[0] * v[0] * ds("top")
    linear = vs.LinearProblem(a, x[1] * drag * v[0] * dx, u=u, solver=solver)
    found = results(linear, u, [rate, drag])

    strain = sym(grad(u))
    viscosity = ufl.exp(-T) * (1 + inner(strain, strain)) ** -0.1
    F = (viscosity * inner(strain, grad(v)) + dot(grad(u) * u, v) - 5 * T * v[1]) * dx
    G = (dot(u, grad(T)) * s + drag * inner(grad(T), grad(s))) * dx + T**3 * s * ds("hole2")
    heat = [vs.dirichletbc(0, "left"), vs.dirichletbc(rate, "hole1")]
    coupled = vs.NonlinearProblem([F, G], [u, T], [None, heat], solver=solver)
    found += results(coupled, u, [rate, drag])
    u.array = 0
    return found + results(vs.NonlinearProblem(F, u, solver=solver), u, [T])


if __name__ == "__main__":
    meshes = (MESH, MESH.revolved("x"))
    pairs = [p for m in meshes for p in zip(solve(m, "petsc"), solve(m, None), strict=True)]
    own = max(np.abs(ours - serial).max() / np.abs(serial).max() for ours, serial in pairs)
    worst = max(MPI.COMM_WORLD.allgather(own))
    if MPI.COMM_WORLD.rank == 0:
        print(worst)
