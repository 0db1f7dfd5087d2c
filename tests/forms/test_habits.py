"""What DOLFINx's programs do works here, or the error says what to write."""

import copy

import numpy as np
import pytest
import ufl
from ufl import dx, grad, inner

import vemstokes as vs
from vemstokes import fem

MESH = vs.mesh.create_voronoi(12, seed=2)
X = ufl.SpatialCoordinate(MESH)
V, S = (vs.functionspace(MESH, each) for each in (("NCVEM", 2), ("NCVEM", 2, ())))
POINTS = np.random.default_rng(0).random((2, 5))


class Communicator:
    def Get_rank(self):
        return 0


def flow(x):
    return np.array([x[0] * x[1], 1 - x[1] ** 2 / 2])


def interpolated(data, space=V):
    u = vs.Function(space, name="u")
    u.interpolate(data)
    return u


def test_x_array_is_the_dofs_and_a_copy_has_its_own():
    u = interpolated(flow, vs.divergence_free_subspace(V))
    twin = u.copy()
    u.x.array[:] *= 2
    u.x.array += twin.x.array
    u.x.scatter_forward()
    assert np.allclose(u(POINTS), 3 * flow(POINTS))
    assert np.allclose(twin(POINTS), flow(POINTS))
    assert (twin.name, twin.ufl_function_space()) == ("u", u.ufl_function_space())
    with pytest.raises(AttributeError):
        u.x.arary = 0


def test_a_component_shares_its_dofs_until_it_is_collapsed():
    u = interpolated(flow)
    (first, second), kept = u.split(), u.sub(1).collapse()
    second.interpolate(X[0] ** 2)
    u.array *= 2
    assert np.allclose(u(POINTS), [2 * POINTS[0] * POINTS[1], 2 * POINTS[0] ** 2])
    assert np.allclose(first(POINTS), 2 * flow(POINTS)[0])
    assert np.allclose(kept(POINTS), flow(POINTS)[1])
    assert vs.assemble_scalar((second.dx(0) + first) * dx) == pytest.approx(2.5)
    whole, part = copy.deepcopy((u, first))
    part.array = 0
    assert not whole.array[::2].any() and u.array[::2].any()


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_eval_takes_points_in_either_layout(count):
    u, x = interpolated(flow), POINTS[:, :count]
    rows, cells = np.column_stack([*x, np.zeros(count)]), MESH.locate(x)
    for found, expected in [
        (u.eval(x, cells), flow(x)),
        (u.eval(rows, cells), flow(x).T),
        (u.sub(0).eval(rows, cells), flow(x).T[:, :1]),
        (u.eval(rows[0], cells[0]), flow(x)[:, 0]),
        (u.eval(rows[0]), flow(x)[:, 0]),
    ]:
        assert found.shape == expected.shape
        assert np.allclose(found, expected)


def test_an_expression_follows_its_constants():
    c, q = vs.Constant(MESH, 1.0), vs.Function(S)
    for points in (S.element.interpolation_points, S.element.interpolation_points(), None):
        expression = vs.Expression(c * ufl.curl(interpolated(flow)), points)
        c.value += 1
        q.interpolate(expression)
        assert np.allclose(q(POINTS), -c.value * POINTS[0])


def test_a_vector_of_order_one_on_a_revolved_mesh():
    u = interpolated((2, 0), vs.functionspace(MESH.revolved("x"), ("NCVEM", 1)))
    assert vs.assemble_scalar(u[0] * dx) == pytest.approx(2 * np.pi)


def test_a_function_as_a_boundary_value_gives_its_own_dofs():
    def swirl(x):
        return np.sin(3 * x[0]) * np.cos(3 * x[1]), -np.cos(3 * x[0]) * np.sin(3 * x[1])

    g = interpolated(swirl)
    lifting = vs.divergence_free_subspace(V, vs.dirichletbc(g)).lifting
    assert np.abs(lifting - g.array)[V.boundary_dofs()].max() < 1e-12


def poisson(kind=vs.LinearProblem, **options):
    u, v = ufl.TrialFunction(S), ufl.TestFunction(S)
    return kind(inner(grad(u), grad(v)) * dx, v * dx, **options)


ADVICE = {
    "pass the UFL form itself": lambda: vs.form,
    "a name, a tag or a marker": lambda: vs.locate_dofs_topological,
    "Write vs.Function": lambda: fem.Function,
    "Conditions take": lambda: vs.mesh.locate_entities_boundary,
    "like .triangle.": lambda: vs.mesh.CellType,
    "vs.io.VTKFile": lambda: vs.io.VTXWriter,
    "mesh.edges": lambda: MESH.topology,
    "mesh.points": lambda: MESH.geometry,
    "no number needs summing": lambda: MESH.comm,
    "Leave out the communicator": lambda: vs.mesh.create_unit_square(Communicator(), 4, 4),
    "nothing takes a communicator": lambda: vs.io.XDMFFile(Communicator(), "u.xdmf", "w"),
    "Every process": lambda: vs.mesh.create_rectangle(comm=None, points=((0, 0), (1, 1))),
    "for a scalar": lambda: vs.functionspace(MESH, ("Lagrange", 1)),
    "dirichletbc takes no DOFs": lambda: vs.dirichletbc(0.0, np.arange(3), S),
    "and no space. Conditions take": lambda: vs.dirichletbc(value=0.0, dofs=np.arange(3), V=S),
    "Function takes no dtype": lambda: vs.Function(S, dtype=float),
    "a dict by region": lambda: vs.Function(S).interpolate(1, np.arange(3)),
    "assemble_matrix takes no bcs": lambda: vs.assemble_matrix(None, bcs=[]),
    "no reference cell": lambda: MESH.basix_cell(),
    "V.boundary_dofs": lambda: V.dofmap,
    "lists of forms": lambda: V.sub(0),
    "solver_options": lambda: poisson(petsc_options={"pc_type": "lu"}),
    "derived from F": lambda: poisson(vs.NonlinearProblem, J=None),
    "u.x.array": lambda: vs.Function(S).x.petsc_vec,
    "problem.pressure": lambda: vs.Function(S).sub(1),
    "no reference points": lambda: vs.Expression(X[0], POINTS),
    "takes a UFL expression": lambda: vs.Expression("x[0]"),
    "must have z = 0": lambda: vs.Function(S).eval([0.5, 0.5, 0.5]),
    "two or three": lambda: vs.Function(S).eval(np.zeros((2, 3))),
}


@pytest.mark.parametrize("message", ADVICE)
def test_what_has_no_meaning_here_names_what_to_write(message):
    with pytest.raises(vs.VemStokesError, match=message):
        ADVICE[message]()
