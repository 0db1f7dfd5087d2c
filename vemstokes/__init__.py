"""Incompressible 2-D flow on polygon meshes, in a divergence-free virtual element basis."""

from importlib import import_module
from typing import TYPE_CHECKING

from vemstokes._collector import collector_paused
from vemstokes._named_measures import allow_names as _allow_names
from vemstokes.errors import MeshError, SolverError, VemStokesError

__all__ = [
    "BoussinesqProblem",
    "Constant",
    "Expression",
    "Flow",
    "Function",
    "LinearProblem",
    "Mesh",
    "MeshError",
    "NavierStokesProblem",
    "NonlinearProblem",
    "SolverError",
    "StokesProblem",
    "TransportProblem",
    "VemStokesError",
    "assemble_matrix",
    "assemble_scalar",
    "assemble_vector",
    "dirichletbc",
    "divergence_free_subspace",
    "elements",
    "functionspace",
    "inflowbc",
    "influxbc",
    "io",
    "mark_cells",
    "mesh",
    "outflowbc",
    "permeability",
    "plot",
    "plugins",
    "read_mesh",
    "rheology",
    "slipbc",
    "solve_adaptively",
    "tractionbc",
    "transferbc",
    "write_mesh",
]

# UFL is slow to import, so it is prepared here and in __getattr__ only if the user has loaded it.
_allow_names()

# Names load on first use, so that `vemstokes --help` does not wait for NumPy and Numba.
_HOMES = {
    "fem.conditions": (
        "dirichletbc",
        "inflowbc",
        "outflowbc",
        "slipbc",
        "tractionbc",
        "influxbc",
        "transferbc",
    ),
    "forms": (
        "Constant",
        "LinearProblem",
        "NonlinearProblem",
        "assemble_matrix",
        "assemble_scalar",
        "assemble_vector",
    ),
    "fem.function": ("Expression", "Function"),
    "fem.space": ("functionspace",),
    "fem.subspace": ("divergence_free_subspace",),
    "flow.adaptivity": ("mark_cells", "solve_adaptively"),
    "flow.navier_stokes": ("NavierStokesProblem",),
    "flow.permeability": ("permeability",),
    "flow.results.flow": ("Flow",),
    "flow.stokes": ("StokesProblem",),
    "io.reading": ("read_mesh", "write_mesh"),
    "mesh": ("Mesh",),
    "transport.buoyancy.problem": ("BoussinesqProblem",),
    "transport.scalars.problem": ("TransportProblem",),
}

if TYPE_CHECKING:
    from vemstokes import elements, io, mesh, plot, plugins, rheology
    from vemstokes.fem.conditions import (
        dirichletbc,
        inflowbc,
        influxbc,
        outflowbc,
        slipbc,
        tractionbc,
        transferbc,
    )
    from vemstokes.fem.function import Expression, Function
    from vemstokes.fem.space import functionspace
    from vemstokes.fem.subspace import divergence_free_subspace
    from vemstokes.flow.adaptivity import mark_cells, solve_adaptively
    from vemstokes.flow.navier_stokes import NavierStokesProblem
    from vemstokes.flow.permeability import permeability
    from vemstokes.flow.results.flow import Flow
    from vemstokes.flow.stokes import StokesProblem
    from vemstokes.forms import (
        Constant,
        LinearProblem,
        NonlinearProblem,
        assemble_matrix,
        assemble_scalar,
        assemble_vector,
    )
    from vemstokes.io.reading import read_mesh, write_mesh
    from vemstokes.mesh import Mesh
    from vemstokes.transport.buoyancy.problem import BoussinesqProblem
    from vemstokes.transport.scalars.problem import TransportProblem

    __version__: str
else:

    @collector_paused()
    def __getattr__(name: str) -> object:
        _allow_names()
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"vemstokes.{home}"), name)
        if name in __all__:
            return import_module(f"vemstokes.{name}")
        if name == "__version__":
            return import_module("importlib.metadata").version("vemstokes")
        raise import_module("vemstokes._dolfinx").missing("module 'vemstokes'", name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
