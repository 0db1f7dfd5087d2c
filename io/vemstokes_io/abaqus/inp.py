"""Abaqus's .inp, which CalculiX, Gmsh and Cubit also write."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, Sparse, join, row_of_entries
from vemstokes.errors import MeshError, suggest
from vemstokes.mesh import Group, Mesh
from vemstokes_io.abaqus.assembly import Assembly
from vemstokes_io.abaqus.cards import Card, read_cards
from vemstokes_io.abaqus.parts import Budget, Part
from vemstokes_io.abaqus.placement import placed
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Block, Elements
from vemstokes_io.common.sniffing import HEAD_BYTES, guess_format_of_text
from vemstokes_io.common.text import read_text
from vemstokes_io.meshio import avs
from vemstokes_io.meshio.writing import write_mesh

__all__ = ["read", "write_mesh"]

_FACE = re.compile(r"[SE]\d")
_LEAST_BUDGET, _BUDGET_PER_CHARACTER = 10**7, 50


@dataclass
class _Model:
    """The cards of each part and instance, and those outside them."""

    parts: dict[str, tuple[str, list[Card]]] = field(default_factory=dict)
    instances: list[tuple[Card, list[Card]]] = field(default_factory=list)
    cards: list[Card] = field(default_factory=list)


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the cells of all instances, with the sets and surfaces as groups."""
    text = read_text(path)
    if guess_format_of_text(text[:HEAD_BYTES]) == "avs":  # deal.II gives it this suffix
        return avs.read(path, **mesh_options)
    cards = read_cards(path, text)
    if not any(card.keyword == "node" for card in cards):
        raise MeshError("There is no *NODE: the file is truncated, or is not Abaqus or AVS-UCD.")
    size = sum(len(card.data) for card in cards)
    assembly = Assembly(Budget(_LEAST_BUDGET + _BUDGET_PER_CHARACTER * size))
    with np.errstate(all="ignore"):  # the mesh refuses coordinates that are not finite
        notes = _assemble(_sorted_cards(cards), assembly)
    blocks, groups, point_sets = _groups(assembly)
    return build_mesh(
        np.concatenate(assembly.points),
        Elements.from_blocks(blocks),
        groups,
        point_sets=point_sets,
        notes=[*notes, *_passed_over(cards)],
        no_cells_hint="",
        **mesh_options,
    )


def _sorted_cards(cards: list[Card]) -> _Model:
    model, opened = _Model(), []
    current = model.cards
    for card in cards:
        if card.keyword in ("part", "instance", "assembly"):
            if current is not model.cards:
                break
            opened.append(card.keyword)
            if card.keyword == "part":
                name, current = card.required("name"), []
                if model.parts.setdefault(name.casefold(), (name, current))[1] is not current:
                    raise MeshError(f"There are two parts called {name!r}.")
            elif card.keyword == "instance":
                model.instances.append((card, current := []))
        elif opened and card.keyword == f"end{opened[-1]}":
            opened.pop()
            current = model.cards
        else:
            current.append(card)
    if opened:
        raise MeshError(f"The file is truncated or damaged: *END {opened[-1].upper()} is missing.")
    return model


def _assemble(model: _Model, assembly: Assembly) -> list[str]:
    """Add each instance, or else each part as it stands, and return any notes."""
    instances = model.instances or [
        (Card("instance", {"name": name, "part": name}, ""), []) for name, _ in model.parts.values()
    ]
    used: dict[str, Part] = {}
    for card, own in instances:
        name = card.required("part")
        if (key := name.casefold()) not in model.parts:
            names = [each for each, _ in model.parts.values()]
            raise MeshError(f"There is no part {name[:80]!r}. {suggest(name, names)}")
        if key not in used:
            used[key] = Part.of(model.parts[key][1])
        part = Part.of(model.parts[key][1] + own) if own else used[key]
        assembly.add(card.required("name"), part, placed(part.points, card))
    part = Part.of(model.cards)
    assembly.add("", part, part.points)
    unused = [name for key, (name, _) in model.parts.items() if key not in used]
    return [f"Left out the parts {unused}, which have no instance."] if unused else []


def _passed_over(cards: list[Card]) -> Iterator[str]:
    """Yield notes on what shapes the analysis, but is no part of the mesh that it starts from."""
    if any(card.keyword == "modelchange" for card in cards):
        yield "Did not apply *MODEL CHANGE: the mesh has all elements, whichever a step removes."
    for card in (each for each in cards if each.keyword == "surface"):
        kind = card.parameters.get("type", "element")
        if kind.lower() not in ("element", "node"):
            yield f"Left out the surface {card.required('name')[:80]!r}, of the type {kind[:40]}."


def _groups(assembly: Assembly) -> tuple[list[Block], list[Group], dict[str, Ints]]:
    """Return the elements followed by the faces of surfaces, their groups, and the point sets."""
    blocks, groups = list(assembly.blocks), []
    sets: dict[str, list[Ints]] = {}
    elements = Elements.from_blocks(blocks)
    count, owners = len(elements.dimensions), cache(lambda: _cells_at_points(elements))
    for kind, name, named in assembly.groups():
        if kind == "elset":
            groups.append(Group(name, None, join(named.members)))
        elif named.members:
            sets.setdefault(name, []).extend(named.members)
        for label, members in named.faces:
            if label and not _FACE.fullmatch(label):  # SPOS or SNEG, of a line or a shell
                groups.append(Group(name, None, members))
                continue
            if not label:
                groups.append(Group(name, None, members[elements.dimensions[members] == 1]))
            faces = list(assembly.face_blocks(label, members))
            for shape, nodes in faces if label else _free_faces(faces, owners()):
                blocks.append((shape, nodes))
                groups.append(Group(name, None, count + np.arange(len(nodes))))
                count += len(nodes)
    return blocks, groups, {name: join(parts) for name, parts in sets.items()}


def _cells_at_points(elements: Elements) -> Sparse:
    """Return a row for each point, with the cells or volumes that have it as a corner."""
    from scipy.sparse import csr_array

    corners = elements.take(
        np.flatnonzero(elements.dimensions == elements.dimensions.max())
    ).corners
    size = int(elements.corners.vertices.max()) + 1
    entries = np.ones(len(corners.vertices)), (corners.vertices, row_of_entries(corners.offsets))
    return csr_array(entries, shape=(size, len(corners.offsets) - 1))


def _free_faces(faces: list[Block], owners: Sparse) -> list[Block]:
    """Return those of the faces whose corners only one cell or volume has all of."""
    free = []
    for shape, nodes in faces:
        shared = owners[nodes[:, 0]]
        for column in nodes.T[1:]:
            shared = shared.multiply(owners[column])
        free.append((shape, nodes[np.diff(shared.tocsr().indptr) == 1]))
    return free
