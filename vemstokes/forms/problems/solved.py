"""What a solve leaves behind, for the pressure and for gradients."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import DivergenceFreeSubspace
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Solution
from vemstokes.forms.form import Form, Input
from vemstokes.forms.problems.spaces import Spaces


def values_of(given: Input) -> Floats:
    """Return the array that holds a function's DOFs or a constant's value."""
    return given.array if isinstance(given, Function) else given.value


class Snapshot:
    """Copies of the values of functions and constants."""

    def __init__(self, inputs: Iterable[Input]) -> None:
        self._values = {each: values_of(each).copy() for each in inputs}

    def __contains__(self, given: object) -> bool:
        return given in self._values

    def changed(self) -> list[Input]:
        """Return those that have other values now."""
        return [key for key, old in self._values.items() if not np.array_equal(values_of(key), old)]


@dataclass(frozen=True, eq=False)
class Solved:
    """A solution, and the discrete problem that it solves.

    Attributes:
        spaces: The subspaces.
        boundary: The reading of each unknown's conditions.
        solution: Of all unknowns.
        functions: Those that the user has been given.
        data: The values that the forms and conditions were read with.
        residuals: Returns linear forms of `functions`, with a factor and a row each, whose sum
            vanishes at the solution.
        transpose: Returns the system of the transposed tangent there.
        pressures: Those that the user has been given, and the unknown of each.
    """

    spaces: Spaces
    boundary: Sequence[BoundaryValues]
    solution: Solution
    functions: Sequence[Function]
    data: Snapshot
    residuals: Callable[[], Iterable[tuple[float, int, Form]]]
    transpose: Callable[[], ConstrainedSystem]
    pressures: WeakKeyDictionary[Function, int] = field(default_factory=WeakKeyDictionary)

    @cached_property
    def adjoint(self) -> ConstrainedSystem:
        """The transposed system, which serves all functionals."""
        return self.transpose()

    def pressure(self, index: int) -> Function:
        """Return a new function with the pressure of one unknown."""
        Z, space = self.spaces.parts[index], self.functions[index].function_space
        assert isinstance(Z, DivergenceFreeSubspace)
        polynomials = Z.partition.gather(Z.pressure(self.spaces.part_of(self.solution, index)))
        polynomials[:, 0] += self.boundary[index].ambient[Z.constraints.chambers]
        p = Function(FunctionSpace(Z.mesh, "DG", space.degree - 1), "p")
        p.array, self.pressures[p] = polynomials.ravel(), index
        return p
