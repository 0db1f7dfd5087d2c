"""Incompressible 2-D flow on polygon meshes, in a divergence-free virtual element basis."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vemstokes.errors import MeshError, SolverError, VemStokesError

# Names load on first use, so that `vemstokes --help` does not wait for NumPy and Numba.
_HOMES = {
    "Mesh": "mesh",
    "read_mesh": "io.reading",
    "write_mesh": "io.reading",
    "Function": "fem.function",
    "functionspace": "fem.space",
    "divergence_free_subspace": "fem.subspace",
    "dirichletbc": "fem.conditions",
    "inflowbc": "fem.conditions",
    "outflowbc": "fem.conditions",
    "slipbc": "fem.conditions",
    "tractionbc": "fem.conditions",
    "Constant": "fem.forms",
    "LinearProblem": "fem.forms",
    "assemble_matrix": "fem.forms",
    "assemble_scalar": "fem.forms",
    "assemble_vector": "fem.forms",
    "StokesProblem": "flow.stokes",
    "NavierStokesProblem": "flow.navier_stokes",
    "solve_adaptively": "flow.adaptivity",
}
_MODULES = ("elements", "io", "mesh", "plot", "plugins")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"vemstokes.{name}")
    if name in _HOMES:
        return getattr(import_module(f"vemstokes.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'vemstokes' has no attribute {name!r}")
