"""Read MAT-files of version 7.3, which are HDF5: arrays are transposed, cells are references."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes.errors import MeshError
from vemstokes_io.matlab.variables import DEEPEST_STRUCT, CellArray, Value, Variables, check_size

_LONGEST_PLAIN_ROW = 1024


def read_variables(data: bytes) -> Variables:
    """Return the variables of a file with this content."""
    try:
        return dict(_members(h5py.File(io.BytesIO(data), "r"), "", set()))
    except OSError as error:
        raise MeshError(f"The file is truncated or damaged ({error}).") from error


def _members(group: Any, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Value]]:
    for name in group:
        # Links and virtual data could lead out of the file; MATLAB writes neither.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        node = group[name]
        if isinstance(node, h5py.Group):
            is_struct = "MATLAB_sparse" not in node.attrs
            if is_struct and node not in seen and prefix.count(".") < DEEPEST_STRUCT:
                seen.add(node)
                yield from _members(node, f"{prefix}{name}.", seen)
        elif (value := _value(node)) is not None:
            yield prefix + name, value


def _value(node: Any) -> Value | None:
    if not isinstance(node, h5py.Dataset) or node.is_virtual or node.external:
        return None
    if node.attrs.get("MATLAB_empty", 0) or not node.size:
        return np.empty((0, 0))
    is_cell = h5py.check_ref_dtype(node.dtype) is h5py.Reference
    if not is_cell and (node.dtype.kind not in "iuf" or "MATLAB_object_decode" in node.attrs):
        return None
    check_size(node.size * node.dtype.itemsize, node.id.get_storage_size(), node.name)
    if is_cell:
        return CellArray(node.size, partial(_items, node), partial(_plain_rows, node))
    values = np.atleast_2d(node[()]).T
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        return values.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
    return values if values.dtype.kind == "f" else values.astype(np.int64)


def _items(cell: Any) -> list[Any]:
    return [_value(cell.file[reference]) for reference in np.ravel(cell[()])]


def _plain_rows(cell: Any) -> tuple[Ints, Floats] | None:
    """Read short vectors through h5py's low-level interface, which is several times faster."""
    rows = []
    everything, real = h5py.h5s.ALL, h5py.h5t.NATIVE_DOUBLE
    for reference in np.ravel(cell[()]):
        item = h5py.h5r.dereference(reference, cell.id)
        if not isinstance(item, h5py.h5d.DatasetID):
            return None
        shape = item.shape
        if len(shape) != 2 or min(shape) != 1 or max(shape) > _LONGEST_PLAIN_ROW:
            return None
        if item.get_type().get_class() not in (h5py.h5t.INTEGER, h5py.h5t.FLOAT):
            return None
        rows.append(np.empty(max(shape)))
        item.read(everything, everything, rows[-1], real)
    return offsets_of(np.array([len(row) for row in rows])), np.concatenate(rows)
