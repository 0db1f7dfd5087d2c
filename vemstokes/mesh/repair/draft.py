"""A mesh while it is being repaired."""

from dataclasses import dataclass, field

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.mesh.cells import Cells, keep_corners, next_corners, reverse_cells
from vemstokes.mesh.geometry import Measures, measure
from vemstokes.mesh.groups import Group
from vemstokes.mesh.repair.checks import check_shapes, check_sizes
from vemstokes.mesh.topology import first_of_labels, label_components


@dataclass
class Draft:
    """Points keep the input's numbering until the repairs are done.

    Attributes:
        edge_groups: Groups of `(m, 2)` point pairs, kept in step with the cells.
        notes: One sentence for each repair made.
    """

    points: Floats
    cells: Cells
    edge_groups: list[Group]
    notes: list[str]
    measures: Measures = field(init=False)

    def __post_init__(self) -> None:
        self.set_cells(self.cells)

    def set_cells(self, cells: Cells) -> None:
        """Take new cells, less any vertex that repeats the one before it."""
        following = next_corners(cells.offsets)
        repeats = following[cells.vertices[following] == cells.vertices]
        if len(repeats):
            keep = np.ones(len(following), dtype=np.bool_)
            keep[repeats] = False
            # A closing vertex goes, and the first stays.
            starts = cells.offsets[:-1]
            closed = ~keep[starts]
            last_kept = np.maximum.reduceat(np.where(keep, np.arange(len(keep)), -1), starts)
            keep[last_kept[closed & (last_kept >= 0)]] = False
            keep[starts] = True
            cells = keep_corners(cells, keep)
            check_sizes(cells)
        self.cells, self.measures = cells, measure(self.points, cells)

    def merge_points(self, first: Ints, second: Ints, cells: Cells | None = None) -> Ints:
        """Make each pair of points one, the lowest numbered, and return where each point went."""
        labels = label_components(len(self.points), first, second)
        target = first_of_labels(labels)[labels]
        cells = cells or self.cells
        self.edge_groups = [Group(g.name, g.number, target[g.members]) for g in self.edge_groups]
        self.set_cells(Cells(cells.offsets, target[cells.vertices]))
        return target

    def orient(self) -> int:
        """Refuse invalid cells, make the rest counter-clockwise, and return how many turned."""
        check_shapes(self.points, self.cells, self.measures)
        clockwise = self.measures.areas < 0
        if clockwise.any():
            self.set_cells(reverse_cells(self.cells, clockwise))
        return int(clockwise.sum())
