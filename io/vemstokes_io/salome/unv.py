"""I-DEAS universal files, from Salome, Gmsh or NX: numbered datasets between lines of -1."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, join, offsets_of
from vemstokes._jit import kernel
from vemstokes.errors import MeshError
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, positions_of, with_point_indices
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.rows import check_count
from vemstokes_io.common.shapes import Shape, corners_first, round_the_rim
from vemstokes_io.common.text import as_integers, parse_numbers, read_text

_DELIMITER = re.compile(r"\n[ \t]*-1[ \t]*(?=\n)")
_NODE_SETS = (2411, 781, 15)
_ELEMENT_SETS = {2412: (6, 3), 780: (8, 5)}  # the numbers in a heading, and after it for a beam
_GROUP_SETS = dict.fromkeys((2467, 2477, 2452, 2435), 4)  # the numbers for each member
_GROUP_SETS |= dict.fromkeys((2417, 2429, 2430, 2432, 752), 2)
_NODE, _ELEMENT = 7, 8

_LAST_BEAM = 32
_TRIANGLES = {*(10 * family + i for family in (4, 5, 6, 9) for i in (1, 2, 3)), 72, 73, 74, 81, 82}
_QUADS = {*(10 * family + i for family in (4, 5, 6, 9) for i in (4, 5, 6)), 71, 75, 76, 84, 85}
_LINEAR = {11, 21, 41, 51, 61, 74, 81, 91, 44, 54, 64, 71, 84, 94}
_PRISMS = {101: 6, 112: 6, 104: 8, 115: 8}  # their corners
_QUADRATIC_PRISMS = {(113, 15): (0, 2, 4, 9, 11, 13), (116, 20): (0, 2, 4, 6, 12, 14, 16, 18)}
_VOLUMES, _FITTINGS = (*range(101, 120), 312), range(121, 171)  # the latter: springs, masses
_MOST_NODES = 1024

Datasets = list[tuple[int, str]]


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the cells, in metres if the file states its units, with its groups."""
    datasets = list(_datasets(read_text(path)))
    node_tags, points = _nodes(datasets)
    element_tags, elements = _elements(datasets)
    listed = [group for number, body in datasets for group in _groups(number, body)]
    groups, point_sets = [], {}
    for (name, number, _), nodes, members in zip(
        listed,
        _members(listed, _NODE, node_tags),
        _members(listed, _ELEMENT, element_tags),
        strict=True,
    ):
        if len(members):
            groups.append(Group(name, number, members))
        else:
            point_sets[name] = nodes
    factor, notes = _units(datasets)
    with np.errstate(over="ignore"):
        points = points / factor
    return build_mesh(
        points,
        with_point_indices(elements, node_tags),
        groups,
        point_sets=point_sets,
        notes=notes,
        **mesh_options,
    )


def _datasets(text: str) -> Iterator[tuple[int, str]]:
    parts = _DELIMITER.split(f"\n{text}\n")
    if len(parts) % 2 == 0 or parts[-1].strip()[:1] == "-":
        raise MeshError("The file is truncated or damaged: a dataset does not end in -1.")
    for part in parts[1::2]:
        heading, _, body = part.lstrip().partition("\n")
        number = re.match(r"[0-9]{1,9}", heading)
        if number is None:
            raise MeshError(f"A dataset starts with {heading[:20]!r}, and not with its number.")
        yield int(number[0]), body


def _nodes(datasets: Datasets) -> tuple[Ints, Floats]:
    parts = [parse_numbers(body) for number, body in datasets if number in _NODE_SETS]
    if not parts or any(len(part) % 7 for part in parts):
        raise MeshError(
            "The file is truncated, or is no UNV mesh: the nodes (2411) are incomplete."
        )
    table = np.concatenate(parts).reshape(-1, 7)
    for label in _local_systems(datasets):
        if (table[:, 1] == label).any():
            raise MeshError(
                f"Nodes are exported in the local coordinate system {label:g} (dataset 2420), "
                "which programs read differently. Export them in the global Cartesian one."
            )
    return as_integers(table[:, 0]), table[:, 4:]


def _local_systems(datasets: Datasets) -> Iterator[float]:
    """Yield the labels of the systems that are moved, turned or not Cartesian."""
    for body in (body for number, body in datasets if number == 2420):
        # Names may be blank, so a system is known by its line of integers and its four of reals.
        real = r"[-+]?\d*\.\d\S*\s+"
        pattern = rf"\n[ \t]*(\d+)[ \t]+(\d+)[ \t]+\d+[ \t\d]*\n(?:.*\n)??\s*((?:{real}){{12}})"
        for label, kind, matrix in re.findall(pattern, f"\n{body}\n"):
            if float(kind) or not np.allclose(
                parse_numbers(matrix), np.eye(4, 3).ravel(), 0, 1e-12
            ):
                yield float(label)


def _units(datasets: Datasets) -> tuple[float, list[str]]:
    """Return the number of the file's units of length in a metre, and a note unless it is 1."""
    for body in (body for number, body in datasets if number == 164):
        factors = parse_numbers(body.lstrip().partition("\n")[2])
        factor = float(factors[0]) if len(factors) else 0.0
        if not 0 < factor < np.inf:
            raise MeshError("The units (dataset 164) have no positive factor for lengths.")
        if factor != 1:
            return factor, [f"Divided the coordinates by {factor:g}, as the file says, for metres."]
    return 1, []


def _elements(datasets: Datasets) -> tuple[Ints, Elements]:
    values: list[Ints] = []
    records = [np.empty((4, 0), dtype=np.int64)]
    for number, body in datasets:
        if number in _ELEMENT_SETS:
            numbers = parse_numbers(body, np.int64)
            found = np.empty((4, len(numbers) // 6), dtype=np.int64)
            count, stop = _walk(numbers, *_ELEMENT_SETS[number], found)
            if stop < len(numbers):
                raise MeshError(f"The elements are truncated or damaged after the first {count}.")
            found[2] += sum(map(len, values))
            values.append(numbers)
            records.append(found[:, :count])
    tags, kinds, starts, sizes = np.hstack(records)
    keys = kinds * _MOST_NODES + sizes
    return tags, Elements.from_records(keys, join(values), starts, sizes, _shape)


@kernel
def _walk(numbers: Ints, heading: int, beam: int, found: Ints) -> tuple[int, int]:
    """Fill the rows of `found` with each element's label, type, first node and number of nodes."""
    count, position = 0, 0
    while position + heading <= len(numbers):
        kind, size = numbers[position + 1], numbers[position + heading - 1]
        start = position + heading + (beam if kind <= _LAST_BEAM else 0)
        if not (0 < kind < 10**6 and 0 < size < _MOST_NODES) or start + size > len(numbers):
            break
        found[0, count], found[1, count] = numbers[position], kind
        found[2, count], found[3, count] = start, size
        count, position = count + 1, start + size
    return count, position


def _shape(key: int) -> Shape:
    kind, size = divmod(key, _MOST_NODES)
    if (kind, size) in _QUADRATIC_PRISMS:
        return Shape(3, size, _QUADRATIC_PRISMS[kind, size])
    if kind in _PRISMS and size >= _PRISMS[kind]:
        return corners_first(3, _PRISMS[kind], size)
    if kind in _VOLUMES:
        raise volume_error(f" (it has elements of type {kind})")
    if kind in _FITTINGS:
        return Shape(0, 0, ())
    corners = 2 if kind <= _LAST_BEAM else 3 if kind in _TRIANGLES else 4 if kind in _QUADS else 0
    if not 0 < corners <= size:
        raise MeshError(f"Elements of type {kind} with {size} nodes are not read.")
    if kind in _LINEAR:  # Gmsh gives these types to elements that UNV lacks, in its own order
        return corners_first(min(corners - 1, 2), corners, size)
    return round_the_rim(corners, size)


def _groups(dataset: int, body: str) -> Iterator[tuple[str, int, Ints]]:
    """Yield each group's name, its number, and the `(m, 2)` kinds and labels of its members."""
    if dataset not in _GROUP_SETS:
        return
    width, lines, at = _GROUP_SETS[dataset], [each for each in body.split("\n") if each.strip()], 0
    while at < len(lines):
        heading = parse_numbers(lines[at], np.int64).tolist()
        if len(heading) < 6:
            raise MeshError(f"The groups are truncated or damaged at {lines[at].strip()[:40]!r}.")
        number, count, name = heading[0], heading[-1], "".join(lines[at + 1 : at + 2]).strip()
        if len(name.split()) > 1 and "".join(name.split()).isdecimal():  # the name is blank
            name = ""
        at += 2 if name else 1
        stop = at - (-max(count, 0) * width // 8)
        numbers = parse_numbers("\n".join(lines[at:stop]), np.int64)
        check_count(count, len(numbers) // width, f"members of the group {name[:40]!r}")
        yield name or str(number), number, numbers[: count * width].reshape(-1, width)[:, :2]
        at = stop


def _members(groups: list[tuple[str, int, Ints]], kind: int, tags: Ints) -> list[Ints]:
    labels = [members[members[:, 0] == kind, 1] for _, _, members in groups]
    found = positions_of(join(labels), tags)
    parts = np.split(found, offsets_of(np.array([len(each) for each in labels], np.int64))[1:])
    return [part[part >= 0] for part in parts[:-1]]
