"""Evaluate a nonlinear equation, and measure its iterates in norms that are free of units."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes._timing import phase
from vemstokes.fem.coupled.unknowns import Unknowns, balance, norms_of, uncancelled
from vemstokes.fem.terms import Bilinear, Convex, Equation

# Gradient forces move nothing, but their round-off does: this share of them counts as flow.
_LOAD_SHARE = 1e-4
_ROUNDING = 1e-15


class Norms:
    """The norms that the diagonal of A defines, with those of any `convex` terms."""

    def __init__(self, linear: Bilinear, subspace: Unknowns, convex: Iterable[Convex] = ()) -> None:
        self._subspace = subspace
        self._weights = sum((term.diagonal for term in convex), linear.diagonal)
        self._reduction, self._partition = subspace.reduction, subspace.partition

    def primal(self, dofs: Floats) -> float:
        """Return the norm of a function."""
        return self._partition.norm(dofs, self._weights)

    def dual(self, load: Floats) -> float:
        """Return the norm of a load."""
        return self._partition.norm(load, self._dual_weights)

    def unbalanced(self, remainder: Floats) -> float:
        """Return the norm of the part of `remainder` that no pressure or wall can take up."""
        reduced = self._reduction.restrict(remainder)
        return float(np.sqrt(np.sum(reduced**2 / self._unknown_weights)))

    def balanced(self, dofs: Floats, linear: Bilinear, *loads: Floats) -> "Norms":
        """Return norms in which each of several unknowns counts relative to its own size."""
        if len(self._subspace.slices) == 1:
            return self
        sizes = norms_of(self._subspace, dofs, self._weights)
        for load in (*loads, uncancelled(linear.matrices, dofs)):
            sizes += _LOAD_SHARE * norms_of(self._subspace, load, self._dual_weights)
        return _Balanced(self, balance(self._subspace, sizes))

    @cached_property
    def _dual_weights(self) -> Floats:
        return 1 / self._partition.sum(self._weights)

    @cached_property
    def _unknown_weights(self) -> Floats:
        basis = self._reduction.basis
        return self._partition.sum(replace(basis, values=basis.values**2).transposed(self._weights))


class _Balanced(Norms):
    def __init__(self, plain: Norms, factors: Floats | float) -> None:
        self._plain, self._factors = plain, factors

    def primal(self, dofs: Floats) -> float:
        return self._plain.primal(self._factors * dofs)

    def dual(self, load: Floats) -> float:
        return self._plain.dual(self._factors * load)

    def unbalanced(self, remainder: Floats) -> float:
        return self._plain.unbalanced(self._factors * remainder)

    def balanced(self, dofs: Floats, linear: Bilinear, *loads: Floats) -> Norms:
        return self._plain.balanced(dofs, linear, *loads)


@dataclass(frozen=True)
class Iterate:
    """A function, and how it stands in an equation.

    Attributes:
        dofs: u.
        remainder: F - A u - e(u) - c(u).
        norms: Those to measure with near u.
        size: The norm of u.
        loads: That of F and c(u).
        convex: The parts of e that it was evaluated with.
        is_admissible: Whether u meets the constraints, as all but a guess do.
        is_solution: Whether the iteration has ended here.
    """

    dofs: Floats
    remainder: Floats
    norms: Norms
    size: float
    loads: float
    convex: tuple[Convex, ...] = ()
    is_admissible: bool = True
    is_solution: bool = False

    @property
    def imbalance(self) -> float:
        """The residual that no pressure or wall can take up, relative to the terms that form it."""
        return self.norms.unbalanced(self.remainder) / (self.size + self.loads or 1.0)


@dataclass(frozen=True)
class Stage:
    """A u + e(u) + strength c(u) = F for u in `lifting` + span(Z), with the tolerance `goal`."""

    equation: Equation
    norms: Norms
    lifting: Floats
    strength: float
    goal: float

    def evaluate(self, dofs: Floats, **flags: bool) -> Iterate:
        """Return how `dofs` stand in the equation."""
        load, (linear, nonlinear) = self.equation.load, self._residuals(dofs)
        with np.errstate(all="ignore"):
            norms = self.norms.balanced(dofs, self.equation.linear, load, nonlinear, linear)
            # One unknown may load another through A, as buoyancy does.
            given = self._load_size if norms is self.norms else norms.dual(abs(load) + abs(linear))
            sizes = norms.primal(dofs), given + norms.dual(nonlinear)
            remainder = load - nonlinear - linear
        return Iterate(dofs, remainder, norms, *sizes, self.equation.convex, **flags)

    def remainder(self, dofs: Floats) -> Floats:
        """Return F - A u - e(u) - strength c(u)."""
        with np.errstate(all="ignore"):
            return np.asarray(self.equation.load - sum(self._residuals(dofs)))

    @property
    def is_convex(self) -> bool:
        """Whether it has no c."""
        return not (self.strength and self.equation.nonlinear)

    def moved(self, dofs: Floats, step: Floats, reached: Floats, is_last: bool) -> list[Convex]:
        """Return the convex terms after a step; see `Convex.moved`."""
        with phase(self.equation.phase), np.errstate(all="ignore"):
            return [term.moved(dofs, step, reached, is_last) for term in self.equation.convex]

    def with_terms(self, convex: Iterable[Convex], subspace: Unknowns) -> "Stage":
        """Return the stage with convex terms that have adapted, and the norms that go with them."""
        equation = replace(self.equation, convex=tuple(convex))
        return replace(
            self, equation=equation, norms=Norms(equation.linear, subspace, equation.convex)
        )

    def relative(self, change: Floats, iterate: Iterate) -> float:
        """Return the size of a `change`, relative to the solution."""
        size = iterate.norms.primal(change)
        return size and size / max(iterate.size + _LOAD_SHARE * iterate.loads, size)

    def distance(self, step: Floats, iterate: Iterate) -> float:
        """Return the `relative` size of a step, or the error that it leaves in a stiff part."""
        with np.errstate(all="ignore"):
            changes = [min(term.change(iterate.dofs, step), 1.0) ** 2 for term in iterate.convex]
        return max(self.relative(step, iterate), *changes)

    def is_round_off(self, iterate: Iterate) -> bool:
        """Return whether the residual is no more than the rounding of the loads that form it."""
        return iterate.norms.unbalanced(iterate.remainder) <= _ROUNDING * iterate.loads

    def _residuals(self, dofs: Floats) -> tuple[Floats, Floats]:
        """Return A u + e(u), and strength c(u)."""
        equation, nonlinear = self.equation, np.zeros(len(dofs))
        with np.errstate(all="ignore"), phase(equation.phase):
            linear = equation.linear.residual(dofs)
            linear = sum((term.residual(dofs) for term in equation.convex), linear)
            if self.strength:
                nonlinear = self.strength * equation.nonlinear_residual(dofs)
        return linear, nonlinear

    @cached_property
    def _load_size(self) -> float:
        return self.norms.dual(self.equation.load)
