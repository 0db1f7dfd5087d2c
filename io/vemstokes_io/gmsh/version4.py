"""The entities, nodes and elements of Gmsh's versions 4.0 and 4.1."""

from vemstokes.errors import MeshError
from vemstokes_io.common.rows import check_count
from vemstokes_io.gmsh.model import element_shape
from vemstokes_io.gmsh.stream import Content, Encoding, Stream

Physicals = dict[tuple[int, int], list[int]]  # (dimension, entity) -> its physical groups


def read_entities(body: bytes, encoding: Encoding, partitioned: bool) -> Physicals:
    """Read `$Entities` or `$PartitionedEntities`."""
    stream = Stream(body, encoding)
    if partitioned:
        _, num_ghosts = stream.integers("size", 2)
        stream.integers("int", 2 * num_ghosts)
    physicals = {}
    for dimension, count in enumerate(stream.integers("size", 4)):
        for _ in range(check_count(count, stream.room(("int", 1)), "entities")):
            (entity,) = stream.integers("int")
            parent_dimension = dimension
            if partitioned:
                parent_dimension, _ = stream.integers("int", 2)
                _counted_list(stream)
            is_point = dimension == 0 and encoding.version >= 4.1
            stream.records(1, "entities", ("real", 3 if is_point else 6))
            numbers = {abs(number) for number in _counted_list(stream)}
            # A cut between partitions may carry the groups of the surface that it runs through.
            physicals[dimension, entity] = sorted(numbers) if parent_dimension == dimension else []
            if dimension:
                _counted_list(stream)
    return physicals


def read_nodes(body: bytes, encoding: Encoding, content: Content) -> None:
    """Read `$Nodes`."""
    stream = Stream(body, encoding)
    num_blocks, remaining = _header(stream, encoding, "nodes")
    for _ in range(num_blocks):
        dimension, _, parametric, count = _block_header(stream, encoding)
        coordinates = "real", 3 + (dimension if parametric and dimension in (1, 2, 3) else 0)
        if encoding.version >= 4.1:
            (tags,) = stream.records(count, "nodes", ("size", 1))
            (points,) = stream.records(count, "nodes", coordinates)
        else:
            tags, points = stream.records(count, "nodes", ("int", 1), coordinates)
        content.node_tags.append(tags.ravel())
        content.points.append(points[:, :3])
        remaining -= count
    _finish(stream, remaining, "nodes")


def read_elements(body: bytes, encoding: Encoding, content: Content, physicals: Physicals) -> None:
    """Read `$Elements`."""
    stream = Stream(body, encoding, integers_only=True)
    num_blocks, remaining = _header(stream, encoding, "elements")
    tag_kind = "size" if encoding.version >= 4.1 else "int"
    for _ in range(num_blocks):
        dimension, entity, kind, count = _block_header(stream, encoding)
        fields = (tag_kind, 1), (tag_kind, element_shape(kind).size)
        tags, nodes = stream.records(count, "elements", *fields)
        added = content.add_elements(kind, tags.ravel(), nodes)
        for number in physicals.get((dimension, entity), ()):
            content.members.setdefault((dimension, number), []).append(added)
        remaining -= count
    _finish(stream, remaining, "elements")


def _counted_list(stream: Stream) -> list[int]:
    return stream.integers("int", *stream.integers("size"))


def _header(stream: Stream, encoding: Encoding, what: str) -> tuple[int, int]:
    num_blocks, total, *_ = stream.integers("size", 4 if encoding.version >= 4.1 else 2)
    room = stream.room(("int", 1))
    return check_count(num_blocks, room, f"blocks of {what}"), check_count(total, room, what)


def _block_header(stream: Stream, encoding: Encoding) -> tuple[int, int, int, int]:
    """Return the dimension, the entity, the type or parametric flag, and the count."""
    first, second, kind = stream.integers("int", 3)
    (count,) = stream.integers("size")
    return (first, second, kind, count) if encoding.version >= 4.1 else (second, first, kind, count)


def _finish(stream: Stream, remaining: int, what: str) -> None:
    if remaining > 0:
        raise MeshError(f"The file is truncated: its header claims {remaining} more {what}.")
    stream.finish(what)
