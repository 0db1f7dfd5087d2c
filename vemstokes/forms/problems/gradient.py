"""The derivative of a functional J(u, m) of the solution of R(u, m) = 0, by the adjoint method.

With the tangent T, let z in Z have Z^T (J_u - T^T z) = 0. Then dJ/dm = J_m - z . R_m, plus the work
of the remainder J_u - T^T z on the change of the boundary values. All derivatives are those of the
assembled numbers, so the stabilisation has its share in T and in R_m.
"""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np
import scipy.sparse
import ufl

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.fem.function import Function
from vemstokes.fem.subspace import Subspace
from vemstokes.forms.assembly import assemble_matrix
from vemstokes.forms.constant import Constant
from vemstokes.forms.form import Form, Input
from vemstokes.forms.lowering import argument_spaces
from vemstokes.forms.problems.boundary_controls import BoundarySensitivity, check_not_hidden
from vemstokes.forms.problems.solved import Solved, values_of
from vemstokes.forms.reading import Reading


def gradients(
    solved: Solved, J: Any, controls: Sequence[Any], pressures: Container[Any]
) -> list[Floats]:
    """Return dJ/dm for each control m. The `pressures` are those of this and earlier solves."""
    argument_spaces(J, 0, "The functional J")
    functional, spaces = Form.of(J), solved.spaces
    _check_functional(solved, functional, controls)
    _check_pressures(solved, [each for each in functional.inputs if each in pressures])
    for control in controls:
        _check_control(solved, functional, control)
    reading, partition = Reading(spaces.share), spaces.share.partition
    load = spaces.vector([functional.derivative(each) for each in solved.functions], reading)
    lifting = np.zeros(len(load))
    for p, index in list(solved.pressures.items()):
        if p in functional.inputs:
            slopes = partition.sum(functional.derivative(p).vector(reading))
            spaces.split(lifting)[index] += _pressure_adjoint(solved, index, p, slopes)
    adjoint = solved.adjoint.solve(load, lifting)
    z, found = spaces.split(adjoint.dofs), []
    terms = [
        (functional, None),
        *((form, -sign * z[row]) for sign, row, form in solved.residuals()),
    ]
    on_boundary = [
        BoundarySensitivity(Z, values, u.function_space, spaces.part_of(adjoint, index))
        for index, (Z, values, u) in enumerate(
            zip(spaces.parts, solved.boundary, solved.functions, strict=True)
        )
    ]
    for control in controls:
        total = np.zeros(values_of(control).shape)
        for form, weights in terms:
            if control in form.inputs:
                total += _partial(form, weights, control, reading)
        total[...] = partition.sum(total.reshape(-1)).reshape(total.shape)
        for each in on_boundary:
            total += each.gradient(control)
        found.append(total)
    return found


def _partial(form: Form, weights: Floats | None, control: Input, reading: Reading) -> Floats:
    """Return the derivative of a scalar form, or of `weights` times a linear form's vector."""
    if isinstance(control, Function):
        derivative = form.derivative(control)
        if weights is None:
            return derivative.vector(reading)
        return derivative.matrices(reading).transposed() @ weights
    slopes = [form.slope(control, each) for each in np.ndindex(control.ufl_shape)]
    found = [s.scalar(reading) if weights is None else weights @ s.vector(reading) for s in slopes]
    return np.array(found, dtype=float).reshape(control.ufl_shape)


def _pressure_adjoint(solved: Solved, index: int, p: Function, slopes: Floats) -> Floats:
    """Return a q that the conditions leave free, with -(r, div q) = slopes . r for all pressures r.

    The pressure takes up the remainder -R, so J changes through it as -q . R does.
    """
    from scipy.sparse.linalg import splu

    V, constraints = solved.functions[index].function_space, solved.boundary[index].constraints
    r, free = ufl.TestFunction(p.function_space), Subspace(V, constraints).matrix
    B = assemble_matrix(-r * ufl.div(ufl.TrialFunction(V)) * ufl.dx) @ free

    # A sealed chamber's pressure has no mean, and one of its equations follows from the others.
    chambers, is_sealed = constraints.chambers, constraints.is_sealed
    given, sizes = slopes.reshape(len(chambers), -1).copy(), V.operators.geometry.areas
    means = np.bincount(chambers, given[:, 0]) / np.bincount(chambers, sizes)
    given[:, 0] -= (means * is_sealed)[chambers] * sizes
    is_kept = np.ones(given.shape, dtype=bool)
    is_kept[np.unique(chambers, return_index=True)[1][is_sealed], 0] = False

    B, q = B[np.flatnonzero(is_kept)], np.zeros(B.shape[1])
    if B.shape[0]:
        factors = splu(scipy.sparse.csc_matrix(B @ B.T), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        for _ in range(2):
            q += B.T @ factors.solve(given[is_kept] - B @ q)
    return np.asarray(free @ q)


def _check_functional(solved: Solved, functional: Form, controls: Sequence[Any]) -> None:
    spaces = solved.spaces
    if any(each.mesh is not spaces.share.mesh for each in functional.integrals):
        raise VemStokesError("The functional J must be an integral over the mesh of the problem.")
    dofs = spaces.split(spaces.unknowns.gather(solved.solution.dofs))
    changed = [u for u, at in zip(solved.functions, dofs, strict=True) if (u.array != at).any()]
    data = solved.data.changed()
    if lost := [each for each in data if each in solved.functions and each not in changed]:
        raise VemStokesError(
            f"{_named(lost[0])} is data of the problem, and the solve has overwritten it. Give the "
            "solution a function of its own."
        )
    if changed := changed + data:
        raise VemStokesError(
            f"{_named(changed[0])} has changed since the last solve. Call solve() again first."
        )
    if any(each in solved.functions or each in solved.pressures for each in functional.inputs):
        return
    data = [each for part in functional.integrals for each in part.inputs if each not in controls]
    if others := [e for e in data if isinstance(e, ufl.Coefficient) and e not in solved.data]:
        raise VemStokesError(
            f"J holds {others[0]!r}, but not the last solution. Write J with the very function "
            "that the last solve() or pressure() returned: a copy, its `field` or an earlier "
            "solution counts as fixed data."
        )


def _check_pressures(solved: Solved, held: Sequence[Any]) -> None:
    last = [p for p in held if p in solved.pressures]
    is_changed = any((p.array != solved.pressure(solved.pressures[p]).array).any() for p in last)
    if is_changed or (held and not last):
        raise VemStokesError(
            "J holds a pressure that is from an earlier solve, or has been changed. Write J with "
            "what pressure() returns now, or with p.copy() if you mean fixed data."
        )


def _check_control(solved: Solved, functional: Form, control: Any) -> None:
    if not isinstance(control, Function | Constant):
        raise VemStokesError(
            f"A control must be a vs.Function or a vs.Constant, not a {type(control).__name__}."
        )
    if control in solved.functions or control in solved.pressures:
        raise VemStokesError(f"{_named(control)} is part of the solution, and so is no control.")
    if isinstance(control, Function) and control.parent is not None:
        raise VemStokesError("A control must be a whole vs.Function, not a component.")
    for values, u in zip(solved.boundary, solved.functions, strict=True):
        check_not_hidden(u.function_space, values.constraints, control)
    if control not in solved.data and control not in functional.inputs:
        raise VemStokesError(
            f"{_named(control)} appears neither in the problem nor in J, so it controls nothing. "
            "Write the forms with the control itself, and not with its value or a copy."
        )


def _named(given: Input) -> str:
    if isinstance(given, Function):
        return f"The function {given.name!r}"
    return f"The constant of the value {given.value.tolist()}"
