"""Check a UFL form, and lower it to integrals of terms."""

from numbers import Integral as WholeNumber
from typing import Any

import numpy as np
import ufl
from ufl import classes
from ufl.measure import integral_type_to_measure_name

from vemstokes._arrays import Ints
from vemstokes._named_measures import part_of
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.evaluation import check_evaluable
from vemstokes.fem.expressions.scalars import lower
from vemstokes.fem.expressions.support import check_domain
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import Subspace, whole_space
from vemstokes.forms.integral import HIGHEST_DEGREE, Integral
from vemstokes.forms.monomials import Terms, factorise
from vemstokes.forms.rates import with_rates
from vemstokes.mesh import Mesh
from vemstokes.mesh.selection import warn_of_interior

_KINDS = ("no trial or test function", "a test function alone", "a trial and a test function")


def is_empty(form: Any) -> bool:
    """Return whether `form` is one of the ways in which UFL writes zero."""
    if isinstance(form, ufl.Form):
        return all(isinstance(each.integrand(), classes.Zero) for each in form.integrals())
    return isinstance(form, classes.ZeroBaseForm) or (isinstance(form, int | float) and form == 0)


def argument_spaces(form: Any, rank: int, what: str) -> list[FunctionSpace | Subspace]:
    """Return the spaces of the test and the trial function; the form must have `rank` of them."""
    if not isinstance(form, ufl.Form):
        hint = " Multiply it by ufl.dx or ufl.ds." if isinstance(form, classes.Expr) else ""
        raise VemStokesError(f"{what} must be a UFL form, not a {type(form).__name__}.{hint}")
    try:
        arguments = form.arguments()
    except ValueError as error:
        raise VemStokesError(f"{what} has trial or test functions of different spaces.") from error
    numbers = [each.number() for each in arguments]
    if len(set(numbers)) < len(numbers):
        raise VemStokesError(
            f"{what} is on a MixedFunctionSpace, which is not supported whole. Assemble each of "
            "ufl.extract_blocks(form), or give it to vs.LinearProblem or vs.NonlinearProblem."
        )
    if numbers != list(range(rank)):
        is_usual = numbers in ([], [0], [0, 1])
        found = _KINDS[len(numbers)] if is_usual else f"the arguments numbered {numbers}"
        raise VemStokesError(f"{what} must have {_KINDS[rank]}, but has {found}.")
    return [each.ufl_function_space() for each in arguments]


def lower_form(form: Any) -> list[Integral]:
    """Return the integrals of a form whose `argument_spaces` have been checked."""
    spaces = tuple(whole_space(each.ufl_function_space()) for each in form.arguments())
    order = max([1, *(each.ufl_element().degree for each in (*spaces, *form.coefficients()))])
    # Forms get the rule of the built-in load. A scalar is often an error, which needs more.
    smooth, integrals = order + 2 if spaces else 2 * order + 6, []
    for source in form.integrals():
        check_domain(source.ufl_domain())
        mesh = source.ufl_domain().mesh
        if any(space.mesh is not mesh for space in spaces):
            raise VemStokesError("The trial and test functions must be on the mesh of the measure.")
        on_edges, entities = _select(mesh, source)
        terms = factorise(with_rates(lower(source.integrand(), mesh=mesh), mesh))
        _check_terms(terms, len(spaces))
        check_evaluable([each.expression for each in terms.values()], on_edges)
        whole = Integral(mesh, on_edges, entities, terms, spaces, spaces)
        least = _least_exactness(source.metadata())
        integrals += [each.with_rule(smooth, least) for each in whole.by_orders()]
    return integrals


def _select(mesh: Mesh, source: Any) -> tuple[bool, Ints]:
    measure = integral_type_to_measure_name[source.integral_type()]
    if measure not in ("dx", "ds"):
        raise VemStokesError(
            f"The measure {measure} is not supported; dx and ds are. NCVEM needs no terms on "
            "interior edges: leave out penalties and upwind fluxes."
        )
    if source.subdomain_data() is not None:
        raise VemStokesError(
            f"subdomain_data is not supported: tags belong to the mesh. Write {measure}(tag) or "
            f'{measure}("name"), and add parts with mesh.with_boundaries and mesh.with_regions.'
        )
    where = part_of(source)
    if measure == "dx":
        return False, mesh.select_cells(where)
    edges = mesh.select_edges(where)
    warn_of_interior(mesh, where, f"ds({where!r})", "A vs.tractionbc can load those.")
    if where is not None and np.isin(edges, mesh.axis_edges).all():
        raise VemStokesError(f"ds({where!r}) lies on the axis, which has no area. Leave it out.")
    return True, np.setdiff1d(edges, mesh.axis_edges)


def _check_terms(terms: Terms, rank: int) -> None:
    if any(len(slots) != rank for slots in terms):
        raise VemStokesError(
            f"Each term of this form must have {_KINDS[rank]}, and one has not. Split it with "
            "ufl.lhs and ufl.rhs."
        )
    if any(slot.order > 1 for slots in terms for slot in slots):
        raise VemStokesError(
            "Second derivatives of trial and test functions are not supported. Integrate by parts."
        )


def _least_exactness(metadata: dict[str, Any]) -> int:
    for key, value in metadata.items():
        if key != "quadrature_degree" and (key, value) != ("quadrature_rule", "default"):
            raise VemStokesError(
                f"The metadata {key}={value!r} is not supported; quadrature_degree is."
            )
    degree = metadata.get("quadrature_degree", 0)
    if not isinstance(degree, WholeNumber) or not 0 <= int(degree) <= HIGHEST_DEGREE:
        raise VemStokesError(
            f"quadrature_degree must be a whole number up to {HIGHEST_DEGREE}, not {degree!r}."
        )
    return int(degree)
