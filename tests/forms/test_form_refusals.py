"""What forms cannot do is refused by name."""

import numpy as np
import pytest
import ufl
from ufl import div, dS, ds, dx, grad, inner, sym

import vemstokes as vs

MESH = vs.mesh.create_unit_square(2)
X, N = ufl.SpatialCoordinate(MESH), ufl.FacetNormal(MESH)
V, S, Q = (vs.functionspace(MESH, each) for each in (("NCVEM", 1), ("NCVEM", 2, ()), ("DG", 0)))
Z = vs.divergence_free_subspace(V)
u, v, w = ufl.TrialFunction(S), ufl.TestFunction(S), vs.Function(S)
uz, vz = ufl.TrialFunction(Z), ufl.TestFunction(Z)
wz, KINDS = vs.Function(Z), (ufl.TrialFunctions, ufl.TestFunctions)
a, L, az = u * v * dx, v * dx, inner(grad(uz), grad(vz)) * dx
matrix, vector, scalar = vs.assemble_matrix, vs.assemble_vector, vs.assemble_scalar


def mixed():
    W = ufl.MixedFunctionSpace(V, Q)
    (u, p), (v, q) = ufl.TrialFunctions(W), ufl.TestFunctions(W)
    return (p * div(v) + q * div(u)) * dx


def foreign_space():
    return ufl.FunctionSpace(MESH.ufl_domain(), S.ufl_element())


REFUSALS = {
    "measure dS": lambda: matrix(ufl.jump(u) * ufl.jump(v) * dS),
    "measure dP": lambda: vector(v * ufl.dP),
    "PositiveRestricted": lambda: vector(v("+") * dx),
    "restrictions, jump and avg": lambda: ufl.jump(w),
    "CellAvg": lambda: vector(ufl.cell_avg(v) * dx),
    "Circumradius": lambda: scalar(ufl.Circumradius(MESH) * dx),
    "Jacobian": lambda: scalar(ufl.det(ufl.Jacobian(MESH)) * dx),
    "ComplexValue": lambda: vector(1j * v * dx),
    "Imag": lambda: scalar(ufl.imag(w) * dx),
    "FacetNormal exists only in ds": lambda: scalar(N[0] * dx),
    "Second derivatives": lambda: matrix(div(grad(u)) * v * dx),
    "inside UFL's Sin": lambda: matrix(ufl.sin(u) * v * dx),
    "inside UFL's Division": lambda: matrix(v / u * dx),
    "inside UFL's GT": lambda: matrix(ufl.conditional(u > 0, v, 0) * dx),
    "multiplies itself": lambda: matrix(u * u.dx(0) * v * dx),
    "ufl.lhs": lambda: matrix(a - L),
    "vs.Function": lambda: scalar(ufl.Coefficient(S) * dx),
    "vs.Constant": lambda: scalar(ufl.Constant(MESH) * dx),
    "Expected a space from vs": lambda: vector(ufl.TestFunction(foreign_space()) * dx),
    "extract_blocks": lambda: matrix(mixed()),
    "subdomain_data": lambda: vector(v * ds(1, subdomain_data=object())),
    "quadrature_rule": lambda: vector(v * dx(scheme="vertex")),
    "quadrature_degree must": lambda: vector(v * dx(degree=1000)),
    "Did you mean 'left'": lambda: vector(v * ds("lft")),
    "must have a trial and a test function, but has a test": lambda: matrix(L),
    "Multiply it by ufl.dx": lambda: vector(v),
    "different spaces": lambda: vector(v * dx + ufl.TestFunction(Q) * dx),
    "mesh of the measure": lambda: vector(v * dx(vs.mesh.create_unit_square(1))),
    r"not finite at \(": lambda: vector(ufl.ln(X[0] - 0.5) * v * dx),
    "nested too deeply": lambda: scalar(sum(ufl.sin(n * X[0]) for n in range(1, 400)) * dx),
    "Korn": lambda: matrix(inner(sym(grad(uz)), grad(vz)) * dx),
    "stabilisation must be": lambda: matrix(a, stabilisation=-1),
    "stabilisation is negative": lambda: matrix(a, stabilisation=X[0] - 0.5),
    "come from two": lambda: vs.LinearProblem(az, ufl.TestFunction(V)[0] * dx),
    "has its boundary conditions": lambda: vs.LinearProblem(az, 0, vs.dirichletbc(0)),
    "slipbc needs a vector": lambda: vs.LinearProblem(a, L, vs.slipbc()),
    "takes no bcs": lambda: vs.LinearProblem(
        ufl.TrialFunction(Q) * ufl.TestFunction(Q) * dx, 0, vs.dirichletbc(0)
    ),
    "'uzawa' cannot solve": lambda: vs.LinearProblem(az, 0, solver="uzawa"),
    "name of their solver": lambda: vs.LinearProblem(a, L, solver_options={"rtol": 1}),
    "needs a symmetric": lambda: vs.LinearProblem(
        a + u.dx(0) * v * dx, L, solver="cholesky"
    ).solve(),
    "Only a problem in a divergence-free": lambda: vs.LinearProblem(a, L).pressure(),
    "before solve": lambda: vs.LinearProblem(az, 0).pressure(),
    "F does not depend on u": lambda: vs.NonlinearProblem(w.copy() * v * dx, w),
    "F must have a test function alone": lambda: vs.NonlinearProblem(a, w),
    "u must be a whole vs.Function": lambda: vs.NonlinearProblem(w * v * dx, [w]),
    "u and its test function": lambda: vs.NonlinearProblem(w * vz[0] * dx, w),
    "u must be a list with an entry": lambda: vs.NonlinearProblem([w * v * dx] * 2, [w]),
    "u has one twice": lambda: vs.NonlinearProblem([w * v * dx] * 2, [w, w]),
    "bcs must be a list with an entry": lambda: vs.LinearProblem(
        [[a, None], [None, a]], [L, L], [vs.dirichletbc(0)]
    ),
    r"the row a\[0\] must be a list": lambda: vs.LinearProblem([a, a], [L, L]),
    r"a\[1\]\[1\] is empty.*divergence_free_subspace": lambda: vs.LinearProblem(
        mixed() + inner(*(kind(ufl.MixedFunctionSpace(V, Q))[0] for kind in KINDS)) * dx, 0
    ),
    "Second derivatives of an unknown": lambda: vs.NonlinearProblem(div(grad(w)) * v * dx, w),
    "cannot hold the unknown": lambda: vs.NonlinearProblem(
        w * v * dx, w, vs.dirichletbc(2 * w)
    ).solve(),
    "at the first guess": lambda: vs.NonlinearProblem(ufl.ln(w) * v * dx, w).solve(),
    "tolerance must lie": lambda: vs.NonlinearProblem(w * v * dx, w).solve(tolerance=0),
    "unstable for NCVEM of order 1": lambda: vs.NonlinearProblem(
        (1 + inner(wz, wz)) * inner(sym(grad(wz)), grad(vz)) * dx, wz
    ).solve(),
    "a tangent need not be": lambda: vs.NonlinearProblem(w * v * dx, w, solver="cholesky"),
    "whose pressure": lambda: vs.LinearProblem([[az, None], [None, az]], 0).pressure(),
    "a mesh and then a value": lambda: vs.Constant(1.0, MESH),
    "finite real numbers": lambda: vs.Constant(MESH, X[0]),
    r"has the shape \(\)": lambda: setattr(vs.Constant(MESH, 1), "value", (1, 2)),
    "DOFs, not an array": lambda: setattr(w, "array", np.zeros(3)),
    "has no values: it belongs in a form": lambda: w.interpolate(2 * u),
    "must have one real value": lambda: w.interpolate(X),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal(message):
    with pytest.raises(vs.VemStokesError, match=message):
        REFUSALS[message]()
