"""What to write here, for the names and arguments that DOLFINx's programs use."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from vemstokes.errors import VemStokesError

Given = ParamSpec("Given")
Made = TypeVar("Made")

_PLACES = 'Conditions take a name, a tag or a marker, as in vs.dirichletbc(0, "left").'
_PROBLEM = "Give the forms and conditions to vs.LinearProblem or vs.NonlinearProblem."
_SOLVER = 'Leave it out, or give solver="petsc" and the options as solver_options.'
_NO_COMMUNICATOR = (
    "Every process has the whole mesh and every result, so nothing takes a communicator and no "
    "number needs summing."
)
_MIXED = (
    "For several unknowns, give a problem lists of forms and functions. For a velocity and its "
    "pressure, solve in vs.divergence_free_subspace(V, bcs)."
)

_INSTEAD = {
    ("form",): "Nothing is compiled: pass the UFL form itself.",
    ("FunctionSpace", "VectorFunctionSpace"): 'Write vs.functionspace(mesh, ("NCVEM", k)).',
    ("locate_dofs_topological", "locate_dofs_geometrical"): _PLACES,
    ("locate_entities_boundary", "locate_entities", "exterior_facet_indices"): _PLACES,
    ("meshtags",): "Name the parts with mesh.with_boundaries and mesh.with_regions.",
    ("CellType", "GhostMode"): 'A cell type is a word, like "triangle" or "hexagon".',
    ("apply_lifting", "set_bc", "create_vector", "create_matrix", "NewtonSolver"): _PROBLEM,
    ("default_scalar_type", "default_real_type"): "All numbers are floats.",
    ("VTXWriter",): "Write with vs.io.XDMFFile or vs.io.VTKFile.",
    ("comm",): _NO_COMMUNICATOR,
    ("topology",): f"Its dimension is 2, and it has mesh.edges and mesh.cell_vertices. {_PLACES}",
    ("geometry",): "Its dimension is 2, and its points are mesh.points. u(x) needs no cell search.",
    ("dofmap", "tabulate_dof_coordinates"): (
        "DOFs are moments on edges and in cells, and have no points. V.dim is their number, and "
        "V.boundary_dofs(where) lists those on a boundary part."
    ),
    ("sub",): f"For one component, use u.sub(i), u[i] or vs.slipbc. {_MIXED}",
    ("basix_cell",): 'A polygon has no reference cell. Write an element as ("NCVEM", k).',
    ("petsc_vec", "vector"): "The DOFs are the NumPy array u.x.array.",
    ("petsc_options", "petsc_options_prefix"): _SOLVER,
    ("J",): "Leave it out: the exact tangent, with the stabilisation's part, is derived from F.",
    ("P", "kind", "form_compiler_options", "jit_options", "entity_maps"): "Leave it out.",
}
_MENDS = {name: mend for names, mend in _INSTEAD.items() for name in names}
# The arguments that only DOLFINx's functions have, by place or name; what they are; and the mend.
_SURPLUS: dict[str, tuple[tuple[int | str, ...], str, str]] = {
    "dirichletbc": ((2, "dofs", "V"), "DOFs and no space", _PLACES),
    "assemble_matrix": ((1, "bcs"), "bcs", _PROBLEM),
    "Function.__init__": (("dtype",), "dtype", _MENDS["default_scalar_type"]),
    "Function.interpolate": ((2, "cells0"), "cells", 'Give a dict by region, as in {"sand": f}.'),
}
_CONTINUOUS = ("Lagrange", "CG", "P", "Q", "Raviart-Thomas", "RT", "BDM", "CR", "Crouzeix-Raviart")


class NotHereError(VemStokesError, AttributeError):
    """A name of DOLFINx's has no meaning here."""


class Absent:
    """An attribute that DOLFINx has. Reading it says what to write here."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        raise missing(f"A {type(instance).__name__}", self._name)


def missing(owner: str, name: str) -> AttributeError:
    """Return the error for an attribute that `owner` lacks."""
    text = f"{owner} has no attribute {name!r}"
    return NotHereError(f"{text}. {_MENDS[name]}") if name in _MENDS else AttributeError(text)


def check_options(function: str, options: Iterable[str]) -> None:
    """Refuse the keywords that only DOLFINx's `function` takes."""
    for name in options:
        if name in _MENDS:
            raise VemStokesError(f"{function} takes no {name}. {_MENDS[name]}")


def check_family(family: Any, known: Iterable[str]) -> None:
    """Refuse the name of a finite element, unless a plugin has it."""
    if family in (*_CONTINUOUS, "Discontinuous Lagrange") and family not in known:
        raise VemStokesError(
            f'Polygons have no element {family!r}. Write ("NCVEM", k) for a vector, '
            '("NCVEM", k, ()) for a scalar, or ("DG", k) for discontinuous polynomials.'
        )


def with_advice(function: Callable[Given, Made]) -> Callable[Given, Made]:
    """Refuse the further arguments of DOLFINx's function of this name, such as a communicator."""
    surplus, what, mend = _SURPLUS.get(function.__qualname__, ((), "", ""))

    @wraps(function)
    def checked(*arguments: Given.args, **options: Given.kwargs) -> Made:
        if "comm" in options or any(hasattr(each, "Get_rank") for each in arguments[:2]):
            raise VemStokesError(f"Leave out the communicator. {_NO_COMMUNICATOR}")
        if any(each in surplus for each in (*range(len(arguments)), *options)):
            name = function.__qualname__.removesuffix(".__init__")
            raise VemStokesError(f"{name} takes no {what}. {mend}")
        return function(*arguments, **options)

    return checked
