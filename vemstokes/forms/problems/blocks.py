"""Read a form, or lists of forms, as the rows and blocks of one system."""

from collections.abc import Sequence
from typing import Any

import ufl
from ufl.algorithms.analysis import extract_type

from vemstokes.errors import VemStokesError
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import Subspace
from vemstokes.forms.lowering import argument_spaces, is_empty

Space = FunctionSpace | Subspace


def is_list(given: Any) -> bool:
    """Return whether `given` has an entry for each unknown."""
    return isinstance(given, list | tuple)


def is_nothing(form: Any) -> bool:
    """Return whether a block or a row is left out."""
    return form is None or is_empty(form)


def unmixed(form: Any, count: int = 0) -> Any:
    """Return a form on a `ufl.MixedFunctionSpace` as lists, and anything else as it is.

    The lists have at least `count` entries. Older versions of `ufl.extract_blocks` leave out those
    that are empty, which would move the rest to other unknowns.
    """
    arguments = extract_type(form, ufl.Argument) if isinstance(form, ufl.Form) else ()
    if not arguments or any(each.part() is None for each in arguments):
        return form
    parts = range(max(count, *(each.part() + 1 for each in arguments)))

    def block(*chosen: int) -> Any:
        others = (each for each in arguments if each.part() != chosen[min(each.number(), 1)])
        return ufl.replace(form, {each: ufl.zero(*each.ufl_shape) for each in others})

    if any(each.number() for each in arguments):
        return [[block(row, column) for column in parts] for row in parts]
    return [block(row) for row in parts]


def one_each(given: Any, count: int, name: str, example: str) -> list[Any]:
    """Return `given`, which must be a list with an entry for each unknown."""
    if not is_list(given) or len(given) != count:
        found = f"has {len(given)}" if is_list(given) else "is no list"
        raise VemStokesError(
            f"With {count} unknowns, {name} must be a list with an entry for each, like {example}, "
            f"but it {found}."
        )
    return list(given)


def bilinear_blocks(a: Any) -> tuple[list[Space], dict[tuple[int, int], Any]]:
    """Return the space of each unknown, and the forms by their test and their trial unknown."""
    if not is_list(a):
        test, trial = argument_spaces(a, 2, "The form a")
        return [one_space([test, trial], "a and L")], {(0, 0): a}
    blocks, found = {}, [list[Space]() for _ in a]
    for i, row in enumerate(a):
        for j, form in enumerate(one_each(row, len(a), f"the row a[{i}]", "[a00, None]")):
            if not is_nothing(form):
                test, trial = argument_spaces(form, 2, f"The form a[{i}][{j}]")
                found[i].append(test)
                found[j].append(trial)
                blocks[i, j] = form
    for index in range(max(len(a), 1)):
        if (index, index) not in blocks:
            raise no_diagonal(f"The block a[{index}][{index}] is empty")
    return [one_space(each, f"row and column {i} of a") for i, each in enumerate(found)], blocks


def no_diagonal(cause: str) -> VemStokesError:
    """Return the error for an unknown that its own equation does not hold."""
    return VemStokesError(
        f"{cause}: each equation must hold its own unknown, so Lagrange multipliers are not "
        "supported. For a pressure, leave out p and q, take u and v from "
        "vs.divergence_free_subspace(V, bcs), and call problem.pressure() after the solve."
    )


def one_space(spaces: Sequence[Space], where: str) -> Space:
    """Return the space that all of `spaces` must be."""
    for other in spaces:
        if other != spaces[0]:
            raise VemStokesError(
                f"The trial and test functions of {where} must all come from one space, but they "
                f"come from two: {spaces[0]!r} and {other!r}."
            )
    return spaces[0]
