"""What a solver plugin must give. The plugin is a class that is called with the user's options."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Protocol, runtime_checkable

from vemstokes import plugins
from vemstokes._arrays import Floats, Sparse
from vemstokes._partition import Partition
from vemstokes.errors import VemStokesError, suggest
from vemstokes.mesh import Mesh

Inverse = Callable[[Floats], Floats]

SYMMETRIC_ONLY = ("cholesky", "cg", "pardiso", "uzawa")


class LinearSolver(Protocol):
    """A solver of the reduced system.

    Attributes:
        iterative: If true, the solver meets its own tolerance or raises `SolverError`. If not, its
            answers are refined to round-off.
    """

    iterative: bool

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that solves with the CSR `matrix`.

        The unknowns come in a good order for elimination. Of a symmetric matrix, only the upper
        triangle is given.
        """


@runtime_checkable
class SaddlePointSolver(Protocol):
    """A solver of the velocity-pressure system, which uses no divergence-free basis."""

    def prepare_saddle_point(
        self, stiffness: Sparse, divergence: Sparse, constants: Sparse
    ) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
        """Return a function from (f, g) to the (u, p) with A u + B^T p = f and B u = g.

        The pressure's basis is orthonormal. The columns of `constants` are orthonormal too, and
        span the kernel of B^T.
        """


def create_solver(name: str, options: Mapping[str, Any] | None) -> Any:
    """Return the solver called `name`, set up with `options`."""
    plugin = plugins.load("solvers", name)
    parameters = inspect.signature(plugin).parameters if options else {}
    if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
        for key in options or {}:
            if key not in parameters:
                hint = suggest(key, parameters)
                raise VemStokesError(f"The solver {name!r} has no option {key!r}. {hint}")
    return plugin(**(options or {}))


def partition_of(solver: Any, mesh: Mesh) -> Partition | None:
    """Return this process's share of the cells, if the solver spreads them over processes."""
    return solver.partition(mesh) if hasattr(solver, "partition") else None


def whole_matrix(matrix: Sparse, symmetric: bool) -> Sparse:
    """Return both triangles of a matrix given to `LinearSolver.prepare`."""
    import scipy.sparse

    return (matrix + scipy.sparse.triu(matrix, 1).T).tocsr() if symmetric else matrix
