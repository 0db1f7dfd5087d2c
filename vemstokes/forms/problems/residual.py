"""Nonlinear forms as the equation A u + c(u) = F that Newton's method takes.

The forms' affine part is assembled once. The rest is expanded about the first guess: A takes its
tangent there, and c is what remains. So continuation starts from the first Newton step.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.scalars import Expr
from vemstokes.fem.function import Function
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear, Equation, Nonlinear
from vemstokes.forms.form import Form
from vemstokes.forms.problems.blocks import no_diagonal
from vemstokes.forms.problems.solved import Snapshot
from vemstokes.forms.problems.spaces import Blocks, Spaces
from vemstokes.forms.stabilisation import check_korn


class Residual:
    """A linear form for each of the `unknowns`, with its derivatives by them."""

    def __init__(
        self, forms: Sequence[Form], unknowns: Sequence[Function], multiplier: Expr
    ) -> None:
        parts = [each.split(unknowns, multiplier) for each in forms]
        self._affine, self._rest = (_Rows([p[i] for p in parts], unknowns) for i in (0, 1))
        self._unknowns = unknowns
        self._kept: tuple[Snapshot, CellMatrices] | None = None
        blocks = [*self._affine.blocks, *self._rest.blocks]
        for index, function in enumerate(unknowns):
            name = f"[{index}]" if len(unknowns) > 1 else ""
            if all(column != index for _, column in blocks):
                raise VemStokesError(
                    f"F does not depend on u{name}, the function {function.name!r}. Write F with "
                    "that function, and not with a copy or a trial function."
                )
            if (index, index) not in blocks:
                raise no_diagonal(f"F{name} does not depend on u{name}")

    def equation(self, spaces: Spaces, guess: Floats, load: Floats) -> Equation:
        """Return the equation for the present data, with a further `load`."""
        there, rest = spaces.reading(self._unknowns, guess), self._rest
        for index in range(len(self._unknowns)):
            own = [each.blocks.get((index, index), Form(())) for each in (self._affine, rest)]
            check_korn([integral for form in own for integral in form.integrals], there)
        load = load - spaces.vector(self._affine.forms, spaces.reading(self._unknowns, 0 * guess))
        matrices = self._constant_part(spaces, guess)
        try:
            value, tangent = spaces.vector(rest.forms, there), spaces.matrices(rest.blocks, there)
        except VemStokesError as error:
            raise VemStokesError(
                f"{error} That is in F or its derivative at the first guess. Start u from other "
                "values, or regularise the form."
            ) from None
        if tangent.data.any():
            term = _Remainder(rest, spaces, guess, value - tangent @ guess, tangent)
            matrices = matrices + tangent
        else:
            term = _Remainder(rest, spaces, guess, value, None)
        return Equation(_Weighed.of(matrices, spaces), load - term.offset, (term,))

    def adjoint(self, spaces: Spaces, near: ConstrainedSystem, dofs: Floats) -> ConstrainedSystem:
        """Return the system of the transposed tangent at `dofs`, with the factors of one `near`."""
        tangent = spaces.matrices(self._rest.blocks, spaces.reading(self._unknowns, dofs))
        matrices = tangent + self._constant_part(spaces, dofs)
        return near.adjoint(Bilinear(matrices, symmetric=False, definite=False))

    def _constant_part(self, spaces: Spaces, dofs: Floats) -> CellMatrices:
        if self._kept is None or self._kept[0].changed():
            blocks = self._affine.blocks
            inputs = [i for form in blocks.values() for i in form.inputs if i not in self._unknowns]
            matrices = spaces.matrices(blocks, spaces.reading(self._unknowns, dofs))
            self._kept = (Snapshot(inputs), matrices)
        return self._kept[1]


class _Rows:
    def __init__(self, forms: Sequence[Form], unknowns: Sequence[Function]) -> None:
        self.forms, self.unknowns = forms, unknowns
        self.blocks: Blocks = {
            (row, column): derivative
            for row, form in enumerate(forms)
            for column, function in enumerate(unknowns)
            if (derivative := form.derivative(function))
        }


@dataclass(frozen=True, eq=False)
class _Remainder(Nonlinear):
    """The `rows`, less their expansion `offset` + `tangent` u about the `guess`."""

    rows: _Rows
    spaces: Spaces
    guess: Floats
    offset: Floats
    tangent: CellMatrices | None

    def residual(self, dofs: Floats) -> Floats:
        reading = self.spaces.reading(self.rows.unknowns, dofs)
        beyond = self.spaces.vector(self.rows.forms, reading, checked=False) - self.offset
        return beyond - self.tangent @ dofs if self.tangent else beyond

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        if not np.array_equal(dofs, self.guess):
            reading = self.spaces.reading(self.rows.unknowns, dofs)
            out.add(self.spaces.matrices(self.rows.blocks, reading, checked=False))
            if self.tangent:
                out.add(self.tangent, -1.0)


@dataclass(frozen=True, eq=False)
class _Weighed(Bilinear):
    """A matrix whose diagonal defines Newton's norms, though it may have any sign, or none."""

    spaces: Spaces | None = None

    @classmethod
    def of(cls, matrices: CellMatrices, spaces: Spaces) -> "_Weighed":
        return cls(matrices, symmetric=False, definite=False, spaces=spaces)

    @cached_property
    def diagonal(self) -> Floats:
        assert self.spaces is not None
        weights, rows = np.abs(self.matrices.diagonal()), self.matrices.rows
        is_own = np.repeat(rows.scatter(np.ones((len(rows.indices), 1))), self.matrices.copies) > 0
        totals = self.spaces.share.partition.sum(weights)
        for own, total, here in zip(
            *map(self.spaces.split, (weights, totals, is_own)), strict=True
        ):
            own[(total == 0) & here] = total.max() or 1.0
        return weights
