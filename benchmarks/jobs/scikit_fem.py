"""The paper's problem against scikit-fem, which is set up as in its own Stokes example."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

import paper_flow
from harness import Row
from problems import Arrays, Measure, exact_gradient
from race import Entry, Track, row_of
from squares import grid, triangles


def run(small: bool) -> Iterator[Row]:
    method = "scikit-fem, Taylor-Hood, SciPy's direct solver"
    with Track() as track:
        for arrays, rounds in ((grid(4, "triangle"), 1), (triangles(300 if small else 10_000), 3)):
            mine = Entry("vemstokes", "ours.stokes", (arrays, 2))
            theirs = Entry(method, "jobs.scikit_fem.taylor_hood", (arrays,))
            track.race([[mine], [theirs]], rounds)  # the first race only warms both up
    yield row_of(f"Stokes, {len(arrays.cells):,} triangles, k = 2", mine, theirs)


def taylor_hood(arrays: Arrays) -> Measure:
    skfem, helpers, general, poisson = (
        import_module(f"skfem{part}")
        for part in ("", ".helpers", ".models.general", ".models.poisson")
    )
    mesh, force = (
        skfem.MeshTri(arrays.points.T.copy(), arrays.cells.T.copy()),
        paper_flow.force,
    )
    velocity = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=3)
    pressure = velocity.with_element(skfem.ElementTriP1())
    A, M = poisson.vector_laplace.assemble(velocity), poisson.mass.assemble(pressure)
    B = -skfem.asm(general.divergence, velocity, pressure)
    K = skfem.bmat([[A, B.T], [B, 1e-6 * M]], "csr")
    load = skfem.LinearForm(lambda v, w: helpers.dot(np.array(force(w.x)), v)).assemble(velocity)
    solution = skfem.solve(
        *skfem.condense(K, np.append(load, pressure.zeros()), D=velocity.get_dofs())
    )

    def density(w: Any) -> Any:
        gap = w.u.grad - np.reshape(exact_gradient(w.x), w.u.grad.shape)
        return np.sum(gap**2, axis=(0, 1))

    def error() -> float:
        fine = skfem.Basis(mesh, velocity.elem, intorder=10)
        square = skfem.Functional(density).assemble(fine, u=fine.interpolate(solution[: fine.N]))
        return float(square**0.5)

    return error
