"""The `where` of a case file: names, tag numbers and conditions on x and y."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.cli.case.formulas import Apply, Formula, evaluate
from vemstokes.cli.case.operations import COMPARISONS
from vemstokes.cli.case.parsing import parse
from vemstokes.errors import VemStokesError, suggest
from vemstokes.mesh import Mesh
from vemstokes.mesh.selection import select_part

_SLACK = 1e-9  # of the mesh's width: Gmsh writes 0.9999999999973 for 1


@dataclass(frozen=True)
class Choice:
    """One item of a `where`. Only the mesh can tell whether "a<b" is a name or a condition.

    Attributes:
        key: The item as it was written.
        condition: It as a formula, if it reads as one.
        fault: Why it does not, if it looks like one.
    """

    key: str | int
    condition: Formula | None = None
    fault: str | None = None

    @classmethod
    def of(cls, key: str | int, constants: Mapping[str, float]) -> "Choice":
        """Read one item."""
        if isinstance(key, int) or not re.search("[<>=\u2264\u2265]", key):
            return cls(key)
        try:
            return cls(key, parse(key, "xy", constants, condition=True))
        except VemStokesError as error:
            return cls(key, fault=str(error))

    def on(self, mesh: Mesh) -> Any:
        """Return the name, number or marker that the mesh takes."""
        names = [group.name for group in (*mesh.edge_groups, *mesh.cell_groups)]
        # An accent may be a character of its own, as macOS writes it.
        alike = [
            name for name in names if normalize("NFC", name) == normalize("NFC", str(self.key))
        ]
        if isinstance(self.key, str) and alike:
            return self.key if self.key in alike else alike[0]
        if self.fault:
            nearest = f" Nor is it a name. {suggest(self.key, names)}" if names else ""
            raise VemStokesError(self.fault + nearest)
        condition, slack = self.condition, _SLACK * float(np.ptp(mesh.bounds, axis=0).max())
        if condition is None:
            return self.key
        return lambda x: evaluate(condition, x, slack=slack) != 0

    def axis_line(self, mesh: Mesh) -> Floats | None:
        """Return the ends (2, 2) across the mesh of a condition such as "x == 1", or else None."""
        match self.condition:
            case Apply(operation, ("x" | "y" as axis, float(value), _)) if operation is COMPARISONS[
                ast.Eq
            ] and callable(self.on(mesh)):
                ends = mesh.bounds.copy()
                ends[:, "xy".index(axis)] = value
                return ends
        return None


@dataclass(frozen=True)
class Selection:
    """Some edges or cells. With no `choices` it is the whole boundary, or all cells.

    Attributes:
        origin: The key that gave it, for messages.
    """

    choices: tuple[Choice, ...]
    origin: str

    @property
    def label(self) -> str:
        """What to call it in a summary."""
        return ", ".join(str(choice.key) for choice in self.choices) or "boundary"

    def each(self) -> list["Selection"]:
        """Return a selection for each item."""
        return [Selection((choice,), self.origin) for choice in self.choices]

    def edges(self, mesh: Mesh, *, interior: bool = False) -> Any:
        """Return a `where` that is known to pick some edges of the mesh."""
        return self._checked(mesh, lambda where: mesh.select_edges(where, interior=interior))

    def part(self, mesh: Mesh) -> Any:
        """Return a `where` that is known to pick some edges for a condition."""
        return self._checked(mesh, lambda where: select_part(mesh, where))

    def cells(self, mesh: Mesh) -> Any:
        """Return a `where` that is known to pick some cells of the mesh."""
        return self._checked(mesh, mesh.select_cells)

    def _checked(self, mesh: Mesh, select: Any) -> Any:
        items = []
        for choice in self.choices:
            try:
                items.append(choice.on(mesh))
                select(items[-1])
            except VemStokesError as error:
                message = str(error).replace("The marker", f"The condition {choice.key!r}")
                message = message.replace("; compare coordinates with np.isclose", "")
                raise VemStokesError(f"{self.origin}: {message}") from None
        return items[0] if len(items) == 1 else tuple(items) or None
