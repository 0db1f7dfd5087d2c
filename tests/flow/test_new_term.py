"""A new term needs no other change."""

import vemstokes as vs
from coriolis import RATE, RotatingProblem


def test_coriolis_force_is_balanced_by_the_pressure_steady_and_in_time():
    V = vs.functionspace(vs.mesh.create_voronoi(20), ("NCVEM", 2))
    steady = RotatingProblem(V, bcs=vs.dirichletbc((1, 0)), density=2).solve()
    *_, last = RotatingProblem(V, bcs=vs.dirichletbc(lambda t: (t, 0)), density=2).evolve(0.25, 1)
    for flow, push in ((steady, 0), (last, 2)):
        errors = flow.errors((1, 0), lambda x, push=push: -4 * RATE * x[1] - push * x[0])
        assert max(errors.velocity_h1, errors.pressure_l2) < 1e-7
