"""Flows and measures that the tests of scalars share."""

import numpy as np

import vemstokes as vs

CHANNEL = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("right")]
PLUG = [vs.slipbc(), vs.dirichletbc((1, 0), "left"), vs.outflowbc("right")]
HALF = vs.dirichletbc(lambda x: x[1] < 0.47, "left")


def solved(mesh, order=2, bcs=CHANNEL):
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs).solve()


def cloud(mesh, count=30):
    """Return points all over each cell, its corners and sides too, and their cells."""
    shares = np.vstack([np.eye(3), np.random.default_rng(0).dirichlet([0.4] * 3, count)])
    x = (shares @ mesh.points[mesh.triangles]).reshape(-1, 2).T
    return x, np.repeat(mesh.triangle_cells, len(shares))


def error(scalar, exact):
    x, cells = cloud(scalar.mesh)
    return np.sqrt(np.mean((scalar.eval(x, cells) - exact(x)) ** 2))


def rms_speed(flow):
    return flow.errors((0, 0)).velocity_l2 / np.sqrt(flow.mesh.cell_measures.sum())
