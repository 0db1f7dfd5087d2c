"""Solve across MPI ranks with PETSc; by default MUMPS factorises the distributed matrix."""

import sys
from functools import cache
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, Sparse
from vemstokes._partition import Partition
from vemstokes.errors import SolverError, VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.solvers import mpi
from vemstokes.solvers.protocol import Inverse, whole_matrix

_INTEGER_OVERFLOW = 84  # PETSC_ERR_INT_OVERFLOW
_WIDER = "a PETSc configured with --with-64-bit-indices"


class Petsc:
    """Each rank assembles its own cells. Options are PETSc's, such as `pc_type="lu"`."""

    iterative = False  # whatever the options choose, its answers are refined and checked

    def __init__(self, **options: Any) -> None:
        self._petsc, self._comm = _start()
        self._options = {key.lstrip("-"): value for key, value in options.items()}

    def partition(self, mesh: Mesh) -> Partition | None:
        """Return this rank's cells."""
        comm = self._comm
        if comm.size == 1:
            return None
        fingerprint = (mesh.num_cells, mesh.num_edges, int(mesh.cell_edges.sum()), mesh.area)
        if len(set(comm.allgather(fingerprint))) > 1:
            raise VemStokesError("The ranks have different meshes; give every rank the whole one.")
        if mesh.num_cells < comm.size:
            raise VemStokesError(f"{mesh.num_cells} cells are too few for {comm.size} ranks.")
        return Partition(
            share_of(mesh.cell_centroids, comm.rank, comm.size), mesh.num_cells, self._sum
        )

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Sum the ranks' matrices; the function returned takes and gives whole vectors."""
        petsc, comm, size = self._petsc, self._comm, matrix.shape[0]
        self._check_indices(size, "The system has {:,} unknowns", "fewer cells, a lower order")
        bounds = np.arange(comm.size + 1) * size // comm.size
        own = slice(bounds[comm.rank], bounds[comm.rank + 1])
        operator = self._distribute(whole_matrix(matrix, symmetric), bounds)
        operator.setOption(petsc.Mat.Option.SYMMETRIC, symmetric)
        ksp = self._set_up(operator, symmetric)
        solution, given = operator.createVecs()

        def solve(right_side: Floats) -> Floats:
            given.setArray(right_side[own])
            ksp.solve(given, solution)
            if (reason := ksp.getConvergedReason()) < 0:
                names = {
                    code: name
                    for name, code in vars(petsc.KSP.ConvergedReason).items()
                    if name.isupper()
                }
                raise SolverError(
                    f"PETSc stopped with {names.get(reason, reason)}. Check solver_options; if "
                    "MUMPS ran out of workspace, raise mat_mumps_icntl_14."
                )
            whole = np.empty(size)
            comm.Allgatherv(np.array(solution.array_r), (whole, np.diff(bounds)))
            return whole

        return solve

    def _check_indices(self, count: int, cause: str, mend: str) -> None:
        index = np.iinfo(self._petsc.IntType)
        if count > index.max:
            raise SolverError(
                f"{cause.format(count)}, and this PETSc's {index.bits}-bit indices allow "
                f"{index.max:,}. Use {mend}, or {_WIDER}."
            )

    def _sum(self, values: Floats) -> Floats:
        total = np.empty(values.shape)
        self._comm.Allreduce(np.ascontiguousarray(values, dtype=np.float64), total)
        return total

    def _distribute(self, matrix: Sparse, bounds: Ints) -> Any:
        """Return the PETSc matrix in which each rank owns the rows between two `bounds`."""
        comm, index = self._comm, self._petsc.IntType
        rows = matrix[bounds[comm.rank] : bounds[comm.rank + 1]]
        for step in range(1, comm.size):  # one block at a time keeps the peak memory low
            target, source = (comm.rank + step) % comm.size, (comm.rank - step) % comm.size
            rows = rows + comm.sendrecv(
                matrix[bounds[target] : bounds[target + 1]], target, source=source
            )
        # Every rank learns the largest count, so that all of them raise or none does.
        most = max(comm.allgather(int(rows.nnz)))
        self._check_indices(most, "One rank holds {:,} matrix entries", "more ranks, fewer cells")
        rows.sort_indices()
        parts = (rows.indptr.astype(index), rows.indices.astype(index), rows.data)
        return self._petsc.Mat().createAIJ((rows.shape, rows.shape), csr=parts, comm=comm)

    def _set_up(self, operator: Any, symmetric: bool) -> Any:
        petsc = self._petsc
        database = petsc.Options()
        defaults = {
            "ksp_type": "preonly",
            "pc_type": "cholesky" if symmetric else "lu",
            "pc_factor_mat_solver_type": "mumps",
        }
        chosen = {key: value for key, value in defaults.items() if key not in database}
        chosen |= self._options
        before = {key: database.getString(key, "") for key in chosen if key in database}
        ksp = petsc.KSP().create(self._comm)
        try:
            for key, value in chosen.items():
                database[key] = value
            ksp.setOperators(operator)
            ksp.setFromOptions()
            ksp.setUp()
        except petsc.Error as error:
            if error.ierr == _INTEGER_OVERFLOW:
                raise SolverError(
                    "The solver's set-up overflows PETSc's indices. Use more ranks, fewer cells, "
                    f"or {_WIDER}."
                ) from None
            raise SolverError(
                f"PETSc could not set up the solver; check solver_options, and that it was built "
                f"with MUMPS. It said: {error}"
            ) from None
        finally:  # the database is global, and the next problem may want other options
            for key in chosen:
                database.delValue(key)
            for key, value in before.items():
                database[key] = value
        return ksp


def share_of(centroids: Floats, rank: int, ranks: int) -> Ints:
    """Return one of `ranks` equal, compact shares of the cells, by halving the longer side."""
    cells = np.arange(len(centroids))
    while ranks > 1:
        position = centroids[cells, np.argmax(np.ptp(centroids[cells], axis=0))]
        lower = ranks // 2
        first, second = np.split(
            cells[np.argsort(position, kind="stable")], [len(cells) * lower // ranks]
        )
        cells, rank, ranks = (
            (first, rank, lower) if rank < lower else (second, rank - lower, ranks - lower)
        )
    return np.sort(cells)


@cache
def _start() -> tuple[Any, Any]:
    try:
        from mpi4py import MPI
        from petsc4py import PETSc
    except ImportError as error:
        raise VemStokesError(
            f"The solver 'petsc' needs petsc4py and mpi4py ({error}). Install the extra "
            "'petsc', or see docs/guides/parallel.md."
        ) from None
    if np.dtype(PETSc.ScalarType) != np.float64:
        raise VemStokesError(
            "The solver 'petsc' needs a real, double-precision PETSc; set PETSC_DIR."
        )
    comm = MPI.COMM_WORLD
    if comm.size < mpi.launched_size():
        raise VemStokesError("mpi4py was built for another MPI than the one that started this run.")
    if comm.size > 1:
        report = sys.excepthook

        def stop_all(*failure: Any) -> None:
            print(f"vemstokes: rank {comm.rank} failed, so all ranks stop.", file=sys.stderr)
            report(*failure)
            mpi.abort(1)

        sys.excepthook = stop_all
    return PETSc, comm
