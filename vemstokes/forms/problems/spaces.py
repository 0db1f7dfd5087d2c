"""The spaces of a problem's unknowns with their conditions, on the cells of this process."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.conditions import Conditions, as_conditions
from vemstokes.fem.coupled.product import Block, ProductSubspace
from vemstokes.fem.function import Function
from vemstokes.fem.space import dofmap_of
from vemstokes.fem.subspace import DivergenceFreeSubspace, Subspace, free_subspace
from vemstokes.fem.terms import Solution
from vemstokes.forms.form import Form
from vemstokes.forms.problems.blocks import Space
from vemstokes.forms.reading import Reading, Share

Blocks = Mapping[tuple[int, int], Form]
"""Bilinear forms, by their test and their trial unknown."""


@dataclass(frozen=True, eq=False)
class Spaces:
    """A subspace for each unknown. A vector holds the DOFs of one after another."""

    share: Share
    parts: tuple[Subspace, ...]

    @classmethod
    def of(cls, share: Share, spaces: Sequence[Space], bcs: Sequence[Conditions]) -> "Spaces":
        """Place the conditions as they are now. Nothing costly is computed yet."""
        return cls(share, tuple(_subspace(share, *each) for each in zip(spaces, bcs, strict=True)))

    @cached_property
    def unknowns(self) -> Subspace | ProductSubspace:
        """All of them, as the linear system takes them."""
        if len(self.parts) == 1:
            return self.parts[0]
        blocks = [Block.of(each) for each in self.parts]
        return ProductSubspace(self.share.mesh, self.share.partition, blocks)

    def constrains_like(self, other: "Spaces") -> bool:
        """Return whether both hold the same components on the same edges."""
        pairs = zip(self.parts, other.parts, strict=True)
        return not any(len(a.constraints.changed_edges(b.constraints)) for a, b in pairs)

    def lifting(self, boundary: Sequence[BoundaryValues]) -> Floats:
        """Return functions that take the boundary values."""
        return np.concatenate([a.lift(b) for a, b in zip(self.parts, boundary, strict=True)])

    def split(self, vector: Floats) -> list[Floats]:
        """Return a view of each unknown's part."""
        return [vector[each] for each in self.unknowns.slices]

    def part_of(self, solution: Solution, index: int) -> Solution:
        """Return one unknown's solution."""
        whole = self.unknowns
        return solution if isinstance(whole, Subspace) else whole.part_of(solution, index)

    def reading(self, functions: Sequence[Function], dofs: Floats) -> Reading:
        """Return the reading in which `functions`, one for each unknown, have these DOFs."""
        return Reading(self.share, dict(zip(functions, self.split(dofs), strict=True)))

    def vector(self, rows: Sequence[Form], reading: Reading, *, checked: bool = True) -> Floats:
        """Return the vector of a linear form for each unknown."""
        return np.concatenate([each.vector(reading, checked=checked) for each in rows])

    def matrices(self, blocks: Blocks, reading: Reading, *, checked: bool = True) -> CellMatrices:
        """Return the matrices of bilinear forms."""
        whole = self.unknowns
        if isinstance(whole, Subspace):
            if blocks:
                return blocks[0, 0].matrices(reading, checked=checked)
            return CellMatrices.zeros(dofmap_of(whole.space), dofmap_of(whole.space))
        out = CellMatrices.zeros(whole.dofmap, whole.dofmap)
        for (row, column), form in blocks.items():
            whole.add(row, column, form.matrices(reading, checked=checked), out)
        return out


def _subspace(share: Share, space: Space, bcs: Conditions) -> Subspace:
    if not isinstance(space, Subspace):
        return free_subspace(share(space), bcs)
    if as_conditions(bcs):
        raise VemStokesError(
            "A subspace has its boundary conditions already. Give bcs to "
            "vs.divergence_free_subspace only."
        )
    if share.partition.is_whole:
        return space
    return DivergenceFreeSubspace(share(space.space), space.constraints)
