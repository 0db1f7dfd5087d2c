"""Estimate the memory of a solve, and refuse one that cannot fit."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from vemstokes.errors import VemStokesError
from vemstokes.polynomials.monomials import dimension

_GIB = 2**30
_LIMIT_VARIABLE = "VEMSTOKES_MEMORY_GIB"
_NEGLIGIBLE = 2**24  # bytes; far less than the imports take, so the system is not asked about it
_ROOT = Path("/")
# The resource, the line of /proc/self/status that counts against it, and its name for the user.
_RESOURCES = (
    ("RLIMIT_AS", "VmSize", "address space (ulimit -v)"),
    ("RLIMIT_DATA", "VmData", "data (ulimit -d)"),
)

_Limit = tuple[float, str]  # the bytes, and the words that come before them in the message


def estimate_memory(
    num_cells: int, num_edges: int, degree: int, *, symmetric: bool = True
) -> float:
    """Return the peak bytes of a direct solve, for a domain about as wide as it is long."""
    sides = 2 * num_edges / num_cells
    dofs = sides * degree + dimension(degree - 2)
    unknowns = 2 * sides * degree + dimension(degree - 3)
    cell_data = dimension(degree + 2) ** 2 / 2 + dofs * (2 * dofs + 3 * dimension(degree))
    basis = 1.2 * unknowns**2
    # Nested dissection of a planar mesh fills in n log n entries.
    factor = 0.26 * (2 * degree) ** 2 * sides**2 * math.log2(num_cells + 1)
    per_cell = 150 + cell_data + basis + factor
    if not symmetric:  # the second factor, the tangent, and the tables of the convection
        triples = dimension(degree) * dimension(degree - 1) * dimension(degree + 2)
        per_cell += factor + 4 * dofs * (dofs + dimension(degree + 2)) + triples
    return 8 * num_cells * per_cell


def check_memory(
    num_cells: int,
    num_edges: int,
    degree: int,
    *,
    symmetric: bool = True,
    processes: int = 1,
    factor: float = 1.0,
) -> None:
    """Raise if a process's share of the solve needs more memory than the process may have."""
    needed = estimate_memory(num_cells, num_edges, degree, symmetric=symmetric) * factor / processes
    if setting := os.environ.get(_LIMIT_VARIABLE):
        limit, source = _chosen_limit(setting), f"{_LIMIT_VARIABLE} allows"
    elif needed <= _NEGLIGIBLE:
        return
    else:
        limits = (*_machine_limit(), *_control_group_limits(), *_resource_limits())
        limit, source = min(limits, default=(math.inf, ""))
    if needed > limit:
        raise VemStokesError(
            f"Order {degree} on {num_cells:,} cells needs about {needed / _GIB:.3g} GiB of memory, "
            f"and {source} {limit / _GIB:.3g} GiB. Use fewer cells, a lower order, or MPI on "
            f"several machines; to try anyway, set {_LIMIT_VARIABLE} higher."
        )


def _chosen_limit(setting: str) -> float:
    with suppress(ValueError):
        if (gib := float(setting)) > 0:
            return gib * _GIB
    raise VemStokesError(f"{_LIMIT_VARIABLE} is {setting!r}; set it to a number above 0.")


def _machine_limit() -> Iterator[_Limit]:
    """Yield the physical memory, if the system tells it."""
    size = 0
    with suppress(AttributeError, OSError, ValueError):
        if sys.platform == "win32":
            # MEMORYSTATUSEX is 8 words: its own length with the load, then the physical memory.
            status = (ctypes.c_uint64 * 8)(64)
            if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
                size = status[1]
        elif sys.platform == "darwin":
            value, length = (ctypes.c_uint64 * 1)(), (ctypes.c_size_t * 1)(8)
            ask = ctypes.CDLL(None).sysctlbyname
            if ask(b"hw.memsize", value, length, None, ctypes.c_size_t(0)) == 0:
                size = value[0]
        else:
            size = max(os.sysconf("SC_PAGE_SIZE"), 0) * os.sysconf("SC_PHYS_PAGES")
    if size > 0:
        yield size, "the machine has"


def _control_group_limits() -> Iterator[_Limit]:
    """Yield the limits of the process's control groups, and of all the groups above them."""
    groups = {}
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            groups["memory.max"] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            groups["memory.limit_in_bytes"] = PurePosixPath(path)
    for name, top, mount in _control_group_mounts():
        # A container may mount only its own branch, and then sees no group above that.
        group = groups.get(name, top)
        below = group.relative_to(top).parts if group.is_relative_to(top) else ()
        for depth in range(1 if ".." in below else len(below) + 1):
            file = mount.joinpath(*below[:depth], name)
            if (text := _read(file).strip()).isdecimal():
                yield int(text), f"the control group's limit in {file} is"


def _control_group_mounts() -> list[tuple[str, PurePosixPath, Path]]:
    """Return each hierarchy's file name for limits, its topmost group, and that group's folder."""
    mounts = []
    for line in _read(_ROOT / "proc/self/mountinfo").splitlines():
        if " - cgroup" in line:
            fields = [field.replace(r"\040", " ") for field in line.split()]
            place = PurePosixPath(fields[3]), _ROOT / fields[4].lstrip("/")
            if " - cgroup2 " in line:
                mounts.append(("memory.max", *place))
            elif "memory" in fields[-1].split(","):
                mounts.append(("memory.limit_in_bytes", *place))
    return mounts or [
        ("memory.max", PurePosixPath("/"), _ROOT / "sys/fs/cgroup"),
        ("memory.limit_in_bytes", PurePosixPath("/"), _ROOT / "sys/fs/cgroup/memory"),
    ]


def _resource_limits() -> Iterator[_Limit]:
    """Yield what `ulimit` leaves. Without /proc, as on macOS, nothing counts as in use."""
    if sys.platform == "win32":
        return
    import resource

    for name, counter, words in _RESOURCES:
        allowed = resource.getrlimit(getattr(resource, name))[0]
        if allowed != resource.RLIM_INFINITY:
            rest = _read(_ROOT / "proc/self/status").partition(f"\n{counter}:")[2]
            used = 1024 * int(rest.split()[0]) if rest else 0
            yield max(allowed - used, 0), f"the limit of {allowed / _GIB:.3g} GiB on {words} leaves"


def _read(path: Path) -> str:
    """Return the text of a file, or none if it is missing or hidden."""
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
