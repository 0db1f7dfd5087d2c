"""The paper's problem in each library, from mesh arrays to velocity and pressure.

Each function returns another that measures the H1 error of the velocity, which is not timed.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "demos"))
import paper_flow


def exact_gradient(x, sin=np.sin, cos=np.cos):
    sin_x, sin_y, cos_x, cos_y = (wave(2 * np.pi * axis) for wave in (sin, cos) for axis in x)
    rows = (sin_x * sin_y, (1 - cos_x) * cos_y, -(1 - cos_y) * cos_x, -sin_y * sin_x)
    return tuple(2 * np.pi * row for row in rows)


def vemstokes(points, triangles, rim, order):
    import vemstokes as vs

    V = vs.functionspace(vs.Mesh(points, triangles), ("NCVEM", order))
    flow = vs.StokesProblem(V, paper_flow.force).solve()
    return lambda: flow.errors(paper_flow.velocity, gradient=exact_gradient).velocity_h1


def ngsolve(points, triangles, rim, order):
    """Taylor-Hood with threads, static condensation and sparse Cholesky."""
    import netgen.meshing
    import ngsolve as ng

    ng.SetNumThreads(2)
    with ng.TaskManager():
        raw = netgen.meshing.Mesh(dim=2)
        raw.AddPoints(np.column_stack([points, np.zeros(len(points))]))
        raw.AddElements(2, raw.AddRegion("fluid", dim=2), triangles.astype(np.int32), base=0)
        raw.AddElements(1, raw.AddRegion("wall", dim=1), rim.astype(np.int32), base=0)
        mesh = ng.Mesh(raw)
        X = ng.VectorH1(mesh, order=order, dirichlet="wall") * ng.H1(mesh, order=order - 1)
        (u, p), (v, q) = X.TnT()
        # The small pressure term makes the matrix quasi-definite, as a Cholesky solver needs.
        form = (
            ng.InnerProduct(ng.Grad(u), ng.Grad(v)) - ng.div(u) * q - ng.div(v) * p - 1e-10 * p * q
        )
        condense = order > 2  # below that it only costs time
        a = ng.BilinearForm(
            form * ng.dx, symmetric=True, symmetric_storage=True, condense=condense
        ).Assemble()
        x, y, k = ng.x, ng.y, 2 * np.pi
        force = ng.CF(
            (
                k * k * ng.sin(k * y) * (1 - 2 * ng.cos(k * x)) + ng.exp(x),
                -k * k * ng.sin(k * x) * (1 - 2 * ng.cos(k * y)) - ng.exp(y),
            )
        )
        load = ng.LinearForm(force.Compile() * v * ng.dx).Assemble().vec
        solution = ng.GridFunction(X)
        inverse = a.mat.Inverse(X.FreeDofs(condense), inverse="sparsecholesky")
        if condense:
            load.data += a.harmonic_extension_trans * load
        solution.vec.data = inverse * load
        if condense:
            solution.vec.data += a.harmonic_extension * solution.vec
            solution.vec.data += a.inner_solve * load

    def error():
        exact = ng.CF(exact_gradient((x, y), ng.sin, ng.cos), dims=(2, 2))
        miss = ng.Grad(solution.components[0]) - exact
        return ng.Integrate(ng.InnerProduct(miss, miss), mesh, order=2 * order + 6) ** 0.5

    return error


def scikit_fem(points, triangles, rim, order):
    """Taylor-Hood as in its Stokes example: a pressure penalty and SciPy's direct solver."""
    import skfem
    from skfem.helpers import dot
    from skfem.models.general import divergence
    from skfem.models.poisson import mass, vector_laplace

    assert order == 2
    mesh = skfem.MeshTri(points.T.copy(), triangles.T.copy())
    velocity = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=3)
    pressure = velocity.with_element(skfem.ElementTriP1())
    B = -skfem.asm(divergence, velocity, pressure)
    K = skfem.bmat(
        [[vector_laplace.assemble(velocity), B.T], [B, 1e-6 * mass.assemble(pressure)]], "csr"
    )
    load = skfem.LinearForm(lambda v, w: dot(np.array(paper_flow.force(w.x)), v)).assemble(velocity)
    solution = skfem.solve(
        *skfem.condense(K, np.append(load, pressure.zeros()), D=velocity.get_dofs())
    )

    def error():
        fine = skfem.Basis(mesh, velocity.elem, intorder=10)
        square = skfem.Functional(
            lambda w: np.sum(
                (w.u.grad - np.reshape(exact_gradient(w.x), w.u.grad.shape)) ** 2, axis=(0, 1)
            )
        )
        return square.assemble(fine, u=fine.interpolate(solution[: fine.N])) ** 0.5

    return error


PEERS = {"vemstokes": vemstokes, "NGSolve": ngsolve, "scikit-fem": scikit_fem}
