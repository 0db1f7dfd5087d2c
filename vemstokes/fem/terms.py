"""An equation is a list of terms whose residuals add up to zero on the test functions.

Under MPI, each process's residuals and matrices hold the share of its own cells.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_matrices import CellMatrices


@dataclass(frozen=True, eq=False)
class Bilinear:
    """The term A u.

    Attributes:
        matrices: A, which is its own tangent.
        symmetric: Whether A is.
        definite: Whether a sum of such terms is known to be positive definite on the subspace, so
            that only round-off can make its Cholesky factorisation fail.
        on_walls: Whether it is a force between the fluid and a wall, and so loads the wall.
    """

    matrices: CellMatrices
    symmetric: bool = True
    definite: bool = True
    on_walls: bool = False

    def residual(self, dofs: Floats) -> Floats:
        """Return A u."""
        return self.matrices @ dofs

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of A."""
        return self.matrices.diagonal()

    def scaled(self, factor: float) -> "Bilinear":
        """Return the term times a positive number."""
        return replace(self, matrices=self.matrices.scaled(factor))

    def __add__(self, other: "Bilinear") -> "Bilinear":
        flags = (self.symmetric and other.symmetric, self.definite and other.definite)
        return Bilinear(self.matrices + other.matrices, *flags)


@dataclass(frozen=True, eq=False)
class Load:
    """The term -F; `on_walls` is as for `Bilinear`."""

    vector: Floats
    on_walls: bool = False

    def residual(self, dofs: Floats) -> Floats:
        """Return -F."""
        return -self.vector


class Nonlinear(ABC):
    """Any other term, c(u). Continuation starts without these, and brings them in by stages."""

    on_walls = False

    @abstractmethod
    def residual(self, dofs: Floats) -> Floats:
        """Return c(u; v) for each basis function v, but for the `gradient_part`."""

    @abstractmethod
    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        """Add the derivative of the `residual` with respect to u."""

    def gradient_part(self, dofs: Floats) -> Floats | float:
        """Return a part that vanishes on divergence-free v, and so changes only the pressure."""
        return 0.0


class Convex(ABC):
    """The derivative e(u) of a convex energy. It may be all that makes the equation regular.

    Its tangent is symmetric, and it is never scaled down. It may adapt to the iterates: Newton's
    method goes on with the terms that `started` and `moved` return.
    """

    on_walls = False

    @abstractmethod
    def residual(self, dofs: Floats) -> Floats:
        """Return e(u; v) for each basis function v."""

    @abstractmethod
    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        """Add a positive semi-definite matrix, which tends to the derivative at the solution."""

    @property
    @abstractmethod
    def diagonal(self) -> Floats:
        """The diagonal of a matrix as stiff as the term now is, on the whole, for norms."""

    @abstractmethod
    def started(self, guess: Floats, lifting: Floats, load: Floats) -> "Convex":
        """Return the term for the first step from `guess`, which is zero if there is none."""

    @abstractmethod
    def moved(self, dofs: Floats, step: Floats, reached: Floats, is_last: bool) -> "Convex":
        """Return the term for the iterate `reached`, on the line of Newton's `step` from `dofs`.

        If the step `is_last`, a term that comes in by stages must take its final form.
        """

    @abstractmethod
    def change(self, dofs: Floats, step: Floats) -> float:
        """Return the relative size of `step` in any part that is too stiff to count in a norm."""

    @abstractmethod
    def check(self, dofs: Floats) -> None:
        """Raise if the term is not sound near `dofs`."""

    @abstractmethod
    def memory(self) -> dict[str, Any]:
        """Return what the next time step must recall."""

    @abstractmethod
    def recalling(self, memory: Mapping[str, Any]) -> "Convex":
        """Return the term for the time step after the one that left `memory`."""


Term = Bilinear | Load | Nonlinear | Convex


@dataclass(frozen=True, eq=False)
class Equation:
    """A u + e(u) + c(u) = F: a list of terms, with those of each kind added up.

    Attributes:
        linear: A.
        load: F.
        nonlinear: The parts of c.
        on_walls: The terms, already among the others, that act between the fluid and the walls.
        convex: The parts of e.
    """

    linear: Bilinear
    load: Floats
    nonlinear: tuple[Nonlinear, ...] = ()
    on_walls: tuple[Term, ...] = ()
    convex: tuple[Convex, ...] = ()

    @classmethod
    def of(cls, first: Bilinear, *others: Term) -> "Equation":
        """Return the equation of some terms."""
        size = first.matrices.rows.size * first.matrices.copies
        return cls(first, np.zeros(size)).plus(others)

    def plus(self, terms: Iterable[Term]) -> "Equation":
        """Return the equation with further terms. If none is bilinear, A is the same object."""
        linear, load, nonlinear, on_walls = self.linear, self.load, self.nonlinear, self.on_walls
        convex = self.convex
        for term in terms:
            if isinstance(term, Bilinear):
                linear = linear + term
            elif isinstance(term, Load):
                load = load + term.vector
            elif isinstance(term, Convex):
                convex = (*convex, term)
            else:
                nonlinear = (*nonlinear, term)
            on_walls = (*on_walls, term) if term.on_walls else on_walls
        return Equation(linear, load, nonlinear, on_walls, convex)

    @property
    def phase(self) -> str:
        """What a report calls the time spent on e and c."""
        return "nonlinear terms" if self.convex else "convection"

    def nonlinear_residual(self, dofs: Floats) -> Floats:
        """Return c(u)."""
        return sum((term.residual(dofs) for term in self.nonlinear), np.zeros(len(dofs)))

    def gradient_part(self, dofs: Floats) -> Floats | float:
        """Return what `nonlinear_residual` leaves to the pressure."""
        return sum(term.gradient_part(dofs) for term in self.nonlinear)

    def tangent(self, dofs: Floats, strength: float = 1.0) -> Bilinear:
        """Return the derivative of A u + e(u) + `strength` c(u)."""
        matrices, nonlinear = self.linear.matrices, self.nonlinear if strength else ()
        if nonlinear or self.convex:
            blocked = matrices.rows.blocked(matrices.copies)
            derivative = CellMatrices.zeros(blocked, blocked)
            for term in nonlinear:
                term.add_tangent(dofs, derivative)
            derivative = derivative.scaled(strength) if 0 < strength < 1 else derivative
            for energy in self.convex:
                energy.add_tangent(dofs, derivative)
            matrices = derivative.add(matrices)
        if self.convex and not nonlinear:
            return replace(self.linear, matrices=matrices)
        return Bilinear(matrices, symmetric=False, definite=False)


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to an equation.

    Attributes:
        dofs: u.
        remainder: F - A u - e(u) - c(u), which the pressure and the walls take up.
        residual: Z^T of that, relative to the terms that form it, in the energy's scaling.
        unknowns: The size of the linear system.
        noise: The last correction, relative to u: what round-off leaves uncertain.
        history: The residuals of Newton's method.
        pressure: The pressure, if a saddle-point solver has found it.
        convex: The parts of e, as they have adapted to u.
    """

    dofs: Floats
    remainder: Floats
    residual: float
    unknowns: int
    noise: float = 0.0
    history: tuple[float, ...] = ()
    pressure: Floats | None = None
    convex: tuple[Convex, ...] = ()
