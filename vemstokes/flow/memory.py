"""Estimate the memory of a solve, and refuse one that cannot fit."""

import math
import os
from pathlib import Path

from vemstokes.errors import VemStokesError
from vemstokes.polynomials.monomials import dimension

_GIB = 2**30
_LIMIT_VARIABLE = "VEMSTOKES_MEMORY_GIB"
_CONTROL_GROUPS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def estimate_memory(
    num_cells: int, num_edges: int, degree: int, *, symmetric: bool = True
) -> float:
    """Return the peak bytes of a direct solve, for a domain about as wide as it is long."""
    sides = 2 * num_edges / num_cells
    dofs = sides * degree + dimension(degree - 2)
    unknowns = 2 * sides * degree + dimension(degree - 3)
    cell_data = dimension(degree + 2) ** 2 / 2 + dofs * (2 * dofs + 3 * dimension(degree))
    matrix = 2.5 * unknowns**2
    # Nested dissection of a planar mesh fills in n log n entries.
    factor = 0.3 * (2 * degree) ** 2 * sides**2 * math.log2(num_cells + 1)
    per_cell = 150 + cell_data + (matrix + factor) * (1 if symmetric else 3)
    return 8 * num_cells * per_cell


def check_memory(
    num_cells: int, num_edges: int, degree: int, *, symmetric: bool = True, processes: int = 1
) -> None:
    """Raise if a process's share of the solve needs more memory than the machine has."""
    needed = estimate_memory(num_cells, num_edges, degree, symmetric=symmetric) / processes
    if needed > (limit := _memory_limit()):
        raise VemStokesError(
            f"Order {degree} on {num_cells:,} cells needs about {needed / _GIB:.3g} GiB of memory, "
            f"and there are {limit / _GIB:.3g} GiB. Use fewer cells, a lower order, or MPI on "
            f"several machines; to try anyway, set {_LIMIT_VARIABLE} higher."
        )


def _memory_limit() -> float:
    if setting := os.environ.get(_LIMIT_VARIABLE):
        try:
            return float(setting) * _GIB
        except ValueError:
            raise VemStokesError(f"{_LIMIT_VARIABLE} is {setting!r}; set it to a number.") from None
    limits = [math.inf]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in map(Path, _CONTROL_GROUPS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    return min(limits)
