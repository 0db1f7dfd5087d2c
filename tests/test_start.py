"""A first solve imports only what it needs. If this fails, import inside the function instead."""

import subprocess
import sys

import pytest

from vemstokes._jit.compiler import IS_TRIED

SCRIPT = """
import sys
import vemstokes as vs

mesh = vs.Mesh([(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1, 2), (0, 2, 3)])
V = vs.functionspace(mesh, ("NCVEM", 2))
bcs = [vs.dirichletbc(lambda x: (x[1] * (1.1 - x[1]), 0.3 * x[0]))]
vs.StokesProblem(V, lambda x: (x[1], 0 * x[0]), bcs).solve().force("left")
vs.NavierStokesProblem(V, bcs=bcs).solve()
print(*sys.modules)
"""
LIBRARIES = ("h5py", "matplotlib", "meshio", "mpi4py", "pygmsh", "shapely", "vemstokes_io")
OF_SCIPY = ("linalg", "optimize", "sparse", "spatial", "special")
OURS = ("cli", "forms", "io", "mesh.domains", "mesh.refinement", "plot", "transport")


@pytest.mark.skipif(not IS_TRIED, reason="this Numba imports its compiler to load a kernel")
def test_a_first_solve_imports_nothing_slow_that_it_can_do_without():
    command = [sys.executable, "-c", SCRIPT]
    barred = {*LIBRARIES, *(f"scipy.{name}" for name in OF_SCIPY), "numba.np.arrayobj"}
    barred |= {f"vemstokes.{name}" for name in OURS}
    found = barred.intersection(subprocess.check_output(command, text=True).split())
    if "numba.np.arrayobj" in found:  # the compiler ran, and it imports much of SciPy
        found = barred.intersection(subprocess.check_output(command, text=True).split())
    assert found == set()
