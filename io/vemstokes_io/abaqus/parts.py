"""The nodes and elements of an Abaqus part, and the sets and surfaces that name them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vemstokes._arrays import Floats, Ints, join
from vemstokes.errors import MeshError
from vemstokes.mesh.groups import sorted_unique
from vemstokes_io.abaqus.cards import Card
from vemstokes_io.abaqus.element_types import element_shape
from vemstokes_io.abaqus.placement import node_coordinates
from vemstokes_io.common.elements import Block, check_distinct, point_indices
from vemstokes_io.common.shapes import corners_first
from vemstokes_io.common.text import as_integers

_NOT_APPLIED = {
    *("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "imperfection", "import"),
    *("parametershapevariation", "symmetricmodelgeneration"),
}
_LETTER = re.compile(r"[^\s\d,]")


@dataclass
class Budget:
    """How many more entries instances and sets may make, so that memory follows the file's size."""

    left: int

    def spend(self, count: int) -> None:
        """Refuse to go on once the budget is used up."""
        self.left -= count
        if self.left < 0:
            raise MeshError(
                "Its instances and sets repeat far more nodes and elements than the file holds. "
                "Write the input file without parts and assemblies."
            )


class Labels:
    """The numbers that a part gives its nodes, or its elements."""

    def __init__(self, labels: Ints, noun: str) -> None:
        check_distinct(labels, noun)
        self._order: Ints = np.argsort(labels, kind="stable")
        self._sorted: Ints = labels[self._order]

    def __len__(self) -> int:
        return len(self._order)

    def find(self, wanted: Ints) -> Ints:
        """Return the indices of these numbers. As in Abaqus, unused ones are passed over."""
        if not len(self):
            return self._order
        places = np.searchsorted(self._sorted, wanted).clip(max=len(self) - 1)
        found: Ints = self._order[places[self._sorted[places] == wanted]]
        return found

    def between(self, first: int, last: int, step: int, budget: Budget) -> Ints:
        """Return the indices of the numbers in a range, however large it is."""
        if step < 1 or last < first:
            raise MeshError(f"A set cannot be generated from {first} to {last} in steps of {step}.")
        start, stop = np.searchsorted(self._sorted, first), self._sorted.searchsorted(last, "right")
        budget.spend(min(int(stop - start), (last - first) // step + 1))
        if (last - first) // step < stop - start:
            return self.find(first + step * np.arange((last - first) // step + 1))
        found: Ints = self._order[start:stop][(self._sorted[start:stop] - first) % step == 0]
        return found


@dataclass
class Part:
    """The cards of a part, an instance or the model itself, read as far as they need no others.

    Attributes:
        blocks: The elements, with indices into `points`.
        labels: Those of the nodes under "nset", and of the elements under "elset".
        definitions: In order, each card that makes a set or surface; with the indices of what it
            lists, if it is a *NODE or an *ELEMENT.
    """

    points: Floats
    blocks: list[Block]
    labels: dict[str, Labels]
    definitions: list[tuple[Card, Ints | None]] = field(default_factory=list)

    @staticmethod
    def of(cards: list[Card]) -> "Part":
        """Read the nodes and elements."""
        points, blocks, system = [np.empty((0, 3))], [], None
        labels: dict[str, list[Ints]] = {"nset": [], "elset": []}
        counts = dict.fromkeys(labels, 0)
        definitions: list[tuple[Card, Ints | None]] = []
        for card in cards:
            if card.keyword in _NOT_APPLIED:
                raise MeshError(
                    f"*{card.keyword.upper()} makes or moves nodes or elements, and is not "
                    "applied. Import the file into Abaqus/CAE, and write it again from there."
                )
            if card.keyword == "system":
                system = card
            elif card.keyword in ("nset", "elset", "surface"):
                definitions.append((card, None))
            elif card.keyword in ("node", "element"):
                if card.keyword == "node":
                    kind, (numbers, given) = "nset", _nodes(card)
                    points.append(node_coordinates(given, card, system))
                else:
                    kind, (numbers, block) = "elset", _elements(card)
                    blocks.append(block)
                if kind in card.parameters:
                    named = Card(kind, {kind: card.required(kind)}, "")
                    definitions.append((named, counts[kind] + np.arange(len(numbers))))
                labels[kind].append(numbers)
                counts[kind] += len(numbers)
        tags = join(labels["nset"])
        found = point_indices(join(nodes.ravel() for _, nodes in blocks), tags)
        pieces = np.split(found, np.cumsum([nodes.size for _, nodes in blocks], dtype=np.int64))
        return Part(
            np.concatenate(points),
            [(s, new.reshape(old.shape)) for (s, old), new in zip(blocks, pieces, strict=False)],
            {"nset": Labels(tags, "Node"), "elset": Labels(join(labels["elset"]), "Element")},
            definitions,
        )


def listed(card: Card, labels: Labels, budget: Budget) -> Iterator[Ints | str]:
    """Yield what a set lists: indices for its numbers, and the names that stand among them."""
    if "generate" in card.parameters:
        for first, *others in card.numbers(np.int64):
            last, step, *_ = [*(others or [first]), 1]
            yield labels.between(first, last, step or 1, budget)
    elif not _LETTER.search(card.data):
        yield sorted_unique(labels.find(card.rows(np.int64).values))
    else:
        yield from (each for line in card.lines() for each in line)


def _nodes(card: Card) -> tuple[Ints, Floats]:
    rows = card.rows()
    rows.require(rows.sizes > 1, "nodes")
    columns = np.arange(1, 4)
    places = (rows.offsets[:-1, None] + columns).clip(max=len(rows.values) - 1)
    points = np.where(columns < rows.sizes[:, None], rows.values[places], 0)
    return as_integers(rows.values[rows.offsets[:-1]]), points


def _elements(card: Card) -> tuple[Ints, Block]:
    shape, rows = element_shape(card.required("type")), card.rows(np.int64)
    if shape.dimension > 1 and len(rows) and rows.sizes.min() == rows.sizes.max() > shape.size + 1:
        # Gmsh gives the linear types to elements that Abaqus lacks, in its own order.
        shape = corners_first(shape.dimension, len(shape.corners), int(rows.sizes[0]) - 1)
    width, is_beam = shape.size + 1, shape.dimension < 2  # which may add a node to orient it
    if (rows.sizes >= width).all() and (is_beam or (rows.sizes == width).all()):
        table = rows.columns(width, "elements")
    elif np.isin(np.arange(0, len(rows.values) + width, width), rows.offsets).all():
        table = rows.values.reshape(-1, width)  # they go on over several lines
    else:
        raise MeshError(
            f"An *ELEMENT of the type {card.required('type')[:20]} is truncated or wrong: each "
            f"needs its number and {shape.size} nodes."
        )
    return table[:, 0], (shape, table[:, 1:])
