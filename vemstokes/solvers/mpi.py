"""Find out whether an MPI launcher started this process, without starting MPI."""

import os
import sys
from typing import NoReturn

# The variables for the number of ranks and for this one's: Open MPI, MPICH and its kin, Slurm.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "PMIX_RANK"),
)


def launched_size() -> int:
    """Return the number of ranks, which is 1 without a launcher."""
    return _launch()[0]


def launched_rank() -> int:
    """Return this process's rank."""
    return _launch()[1]


def abort(code: int) -> NoReturn:
    """Stop every rank: the others may be waiting for this one."""
    sys.stdout.flush()
    sys.stderr.flush()
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized():
        mpi.COMM_WORLD.Abort(code)
    raise SystemExit(code)  # before MPI has started, the launcher itself stops the others


def _launch() -> tuple[int, int]:
    for names in _LAUNCHERS:
        size, rank = (os.environ.get(name, "") for name in names)
        if size.isdecimal() and rank.isdecimal():
            return int(size), int(rank)
    return 1, 0
