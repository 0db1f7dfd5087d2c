"""Put the instances of Abaqus parts together, and resolve the names of sets and surfaces."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vemstokes._arrays import Floats, Ints, join, offsets_of
from vemstokes.errors import MeshError, suggest
from vemstokes.mesh.groups import sorted_unique
from vemstokes_io.abaqus.cards import Card
from vemstokes_io.abaqus.element_types import faces_of
from vemstokes_io.abaqus.parts import Budget, Part, listed
from vemstokes_io.common.elements import Block, Elements
from vemstokes_io.common.shapes import corners_first

Faces = list[tuple[str, Ints]]  # the label of a face, such as "S2", and the elements that have it


@dataclass
class Named:
    """A set or surface. Its members count through all instances."""

    name: str
    is_internal: bool = False
    is_in_surface: bool = False
    members: list[Ints] = field(default_factory=list)
    faces: Faces = field(default_factory=list)


@dataclass
class Instance:
    """A placed part. `starts` has its first point under "nset", its first element under "elset"."""

    name: str
    part: Part
    starts: dict[str, int]
    named: dict[tuple[str, str], Named] = field(default_factory=dict)  # by keyword and folded name


class Assembly:
    """All nodes and elements of a model, in the order in which the instances are added."""

    def __init__(self, budget: Budget) -> None:
        self.points: list[Floats] = []
        self.blocks: list[Block] = []
        self._instances: dict[str, Instance] = {}
        self._counts = {"nset": 0, "elset": 0}
        self._budget = budget

    def add(self, name: str, part: Part, points: Floats) -> None:
        """Add an instance. The model's own cards come last, with no name."""
        if name.casefold() in self._instances:
            raise MeshError(f"There are two instances called {name!r}.")
        own = self._instances[name.casefold()] = Instance(name, part, dict(self._counts))
        self._budget.spend(points.size + sum(nodes.size + 100 for _, nodes in part.blocks))
        self.points.append(points)
        self.blocks += [(shape, nodes + own.starts["nset"]) for shape, nodes in part.blocks]
        for kind, labels in part.labels.items():
            self._counts[kind] += len(labels)
        # A surface may use a set that is defined further down.
        for card, members in sorted(part.definitions, key=lambda e: e[0].keyword == "surface"):
            self._budget.spend(100 + len(card.data) + (0 if members is None else len(members)))
            label = card.required("name" if card.keyword == "surface" else card.keyword)
            new = Named(label, "internal" in card.parameters)
            named = own.named.setdefault((card.keyword, label.casefold()), new)
            if members is not None:
                named.members.append(members + own.starts[card.keyword])
            elif card.keyword == "surface":
                self._define_surface(named, card, own)
            else:
                named.members += list(self._set_members(card, own))

    def groups(self) -> Iterator[tuple[str, str, Named]]:
        """Yield the keyword, the name in the mesh, and the content of each set and surface.

        A name that several instances have covers them all, and `instance.name` picks one.
        """
        model = self._instances[""]
        uses = Counter(key for each in self._instances.values() for key in each.named)
        spelling: dict[str, str] = {}
        for instance in self._instances.values():
            for (kind, folded), named in instance.named.items():
                labels = instance.part.labels.get(kind)
                size = sum(map(len, named.members))
                is_all = labels is not None and size in (len(labels), self._counts[kind])
                if named.is_internal and (named.is_in_surface or is_all):
                    continue
                if instance is model or (kind, folded) not in model.named:
                    yield kind, spelling.setdefault(folded, named.name), named
                if instance is not model and uses[kind, folded] > 1:
                    yield kind, f"{instance.name}.{named.name}", named

    def face_blocks(self, label: str, members: Ints) -> Iterator[Block]:
        """Yield a face of these elements as elements of its own; for a blank label, all faces."""
        starts = offsets_of(np.array([len(nodes) for _, nodes in self.blocks], dtype=np.int64))
        owners = np.searchsorted(starts, members, side="right") - 1
        for block in np.unique(owners).tolist():
            shape, nodes = self.blocks[block]
            corners = nodes[members[owners == block] - starts[block]][:, list(shape.corners)]
            all_faces = faces_of(shape)
            if label and not 0 < int(label[1]) <= len(all_faces):
                raise MeshError(f"A *SURFACE uses the face {label} of an element without one.")
            for face in [all_faces[int(label[1]) - 1]] if label else all_faces:
                yield corners_first(shape.dimension - 1, len(face), len(face)), corners[:, face]

    def _set_members(self, card: Card, own: Instance) -> Iterator[Ints]:
        kind = card.keyword
        if "instance" in card.parameters:
            own = self._instance(card.required("instance"))
        if kind == "nset" and "elset" in card.parameters:
            cells = self._resolve("elset", card.required("elset"), own)
            self._budget.spend(self._counts["elset"])
            yield Elements.from_blocks(self.blocks).take(cells).corners.vertices
        for entry in listed(card, own.part.labels[kind], self._budget):
            yield (
                self._resolve(kind, entry, own)
                if isinstance(entry, str)
                else entry + own.starts[kind]
            )

    def _define_surface(self, named: Named, card: Card, own: Instance) -> None:
        kind = card.parameters.get("type", "element").lower()
        if "combine" in card.parameters or "crop" in card.parameters:
            if card.parameters.get("combine", "").lower() != "union":
                raise MeshError(
                    f"The surface {named.name!r} is cut from others, which is not read."
                )
            for name in (each for line in card.lines() for each in line):
                other = self._lookup("surface", *self._owner(name, "surface", own))
                self._budget.spend(sum(map(len, [*other.members, *(m for _, m in other.faces)])))
                named.members, named.faces = (
                    named.members + other.members,
                    named.faces + other.faces,
                )
        elif kind == "node":
            named.members += [self._resolve("nset", line[0], own, True) for line in card.lines()]
        elif kind == "element":
            by_face: dict[str, list[Ints]] = {}
            for name, face, *_ in ([*line, ""] for line in card.lines()):
                by_face.setdefault(face.upper(), []).append(self._resolve("elset", name, own, True))
            named.faces += [(face, join(parts)) for face, parts in by_face.items()]

    def _resolve(self, kind: str, entry: str, own: Instance, for_surface: bool = False) -> Ints:
        """Return the members of `number`, `set`, `instance.number` or `instance.set`."""
        own, name = self._owner(entry, kind, own)
        if name.isascii() and name.isdecimal() and len(name) < 19:
            return own.part.labels[kind].find(np.array([int(name)])) + own.starts[kind]
        named = self._lookup(kind, own, name)
        named.is_in_surface |= for_surface
        self._budget.spend(sum(map(len, named.members)))
        return sorted_unique(join(named.members))

    def _owner(self, entry: str, kind: str, own: Instance) -> tuple[Instance, str]:
        head, dot, rest = entry.partition(".")
        if dot and (kind, entry.casefold()) not in own.named and head.casefold() in self._instances:
            return self._instances[head.casefold()], rest
        return own, entry

    def _lookup(self, kind: str, own: Instance, name: str) -> Named:
        if (kind, name.casefold()) not in own.named:
            known = [each.name for (other, _), each in own.named.items() if other == kind]
            raise MeshError(f"There is no *{kind.upper()} {name[:80]!r}. {suggest(name, known)}")
        return own.named[kind, name.casefold()]

    def _instance(self, name: str) -> Instance:
        if name.casefold() not in self._instances:
            known = [each.name for each in self._instances.values() if each.name]
            raise MeshError(f"There is no instance {name[:80]!r}. {suggest(name, known)}")
        return self._instances[name.casefold()]
