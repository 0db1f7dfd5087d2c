"""The nodes and elements of Gmsh's versions 1 and 2."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from vemstokes._arrays import Bools
from vemstokes.io.encodings import decode
from vemstokes_io.common.rows import Rows, check_count, without_comments
from vemstokes_io.common.text import as_integers
from vemstokes_io.gmsh.model import element_shape
from vemstokes_io.gmsh.stream import Content, Encoding, Stream, leading_count


def read_nodes(body: bytes, encoding: Encoding, content: Content, parametric: bool) -> None:
    """Read `$Nodes` or `$ParametricNodes`."""
    count, body = leading_count(body, "nodes")
    if encoding.byte_order is None:
        table = _lines(body, count, "nodes", np.float64).columns(4, "nodes")
        content.node_tags.append(as_integers(table[:, 0]))
        content.points.append(table[:, 1:])
        return
    stream = Stream(body, encoding)
    while count:
        fields, run = [("int", 1), ("real", 3)], count
        if parametric:  # then come the entity's dimension and tag, and a parameter per dimension
            fields.append(("int", 2))
            check_count(1, stream.room(*fields), "more nodes")
            dimension = int(stream.peek(1, *fields)[2][0, 0])
            fields.append(("real", dimension if dimension in (1, 2) else 0))
            run = max(stream.count_alike(count, _starts_with(2, [dimension]), *fields), 1)
        tags, points, *_ = stream.records(run, "nodes", *fields)
        content.node_tags.append(tags.ravel())
        content.points.append(points)
        count -= run
    stream.finish("nodes")


def read_elements(body: bytes, encoding: Encoding, content: Content) -> None:
    """Read `$Elements`."""
    count, body = leading_count(body, "elements")
    if encoding.byte_order is None:
        _read_text_elements(_lines(body, count, "elements", np.int64), encoding, content)
        return
    stream = Stream(body, encoding)
    while count > 0:
        check_count(1, stream.room(("int", 3)), "more elements")
        header = stream.peek(1, ("int", 3))[0][0].tolist()
        kind, run, num_tags = header
        num_tags = check_count(num_tags, stream.room(("int", 1)), "tags")
        fields = ("int", 1 + num_tags), ("int", element_shape(kind).size)
        if run == 1:  # Gmsh repeats the header before every element
            run = max(stream.count_alike(count, _starts_with(0, header), ("int", 3), *fields), 1)
            _, tags, nodes = stream.records(run, "elements", ("int", 3), *fields)
        else:
            stream.integers("int", 3)
            tags, nodes = stream.records(run, "elements", *fields)
        content.add_elements(kind, tags[:, 0], nodes)
        content.physicals.append(tags[:, 1] if num_tags else np.zeros(run, dtype=np.int64))
        count -= run
    stream.finish("elements")


def _starts_with(part: int, values: list[int]) -> Callable[..., Bools]:
    return lambda *parts: (parts[part][:, : len(values)] == values).all(axis=1)


def _lines(body: bytes, count: int, what: str, dtype: type) -> Rows:
    return Rows.parse(without_comments(decode(body)), dtype).exactly(count, what)


def _read_text_elements(rows: Rows, encoding: Encoding, content: Content) -> None:
    if not len(rows):
        return
    tags, kinds, third = rows.columns(3, "elements").T
    kinds_used, kind_of = np.unique(kinds, return_inverse=True)
    node_counts = np.array([element_shape(kind).size for kind in kinds_used.tolist()])[kind_of]
    # Version 1 has "physical, entity, node count" where version 2 has "tag count, tags".
    skipped = 5 if encoding.version < 2 else 3 + third
    rows.require((rows.sizes >= skipped + node_counts) & (np.asarray(skipped) >= 3), "elements")
    if encoding.version < 2:
        content.physicals.append(third)
    else:
        content.physicals.append(np.where(third > 0, rows.values[rows.offsets[:-1] + 3], 0))
    first_nodes = rows.offsets[:-1] + skipped
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(kinds)) + 1), len(rows)]):
        nodes = rows.values[first_nodes[start:stop, None] + np.arange(node_counts[start])]
        content.add_elements(int(kinds[start]), tags[start:stop], nodes)
