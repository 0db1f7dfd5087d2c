"""The struct arrays in which a MAT-file keeps groups and data, beside `Node` and `Element`.

`Boundaries` has the fields name, number and edges (node pairs); `Regions` has name, number and
cells; `PointData` and `CellData` have name and values. Nodes and cells count from 1.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes.errors import MeshError
from vemstokes.io.grid import Data
from vemstokes.mesh import Group, Mesh
from vemstokes_io.matlab.variables import CellArray, Variables


def as_structs(mesh: Mesh) -> dict[str, NDArray[Any]]:
    """Return the struct arrays that are not empty, in the form that `savemat` takes."""
    boundaries = [(*_labels(g), mesh.edges[g.members] + 1.0) for g in mesh.edge_groups]
    regions = [(*_labels(g), g.members[:, None] + 1.0) for g in mesh.cell_groups]
    structs = {
        "Boundaries": _struct_array(boundaries, "name", "number", "edges"),
        "Regions": _struct_array(regions, "name", "number", "cells"),
        "PointData": _struct_array(_numeric(mesh.point_data), "name", "values"),
        "CellData": _struct_array(_numeric(mesh.cell_data), "name", "values"),
    }
    return {name: array for name, array in structs.items() if array.size}


def stored_groups(variables: Variables, struct: str, field: str) -> list[Group]:
    """Return the groups in a struct array, if it is there."""
    shape = (-1, 2) if field == "edges" else (-1,)
    return [
        Group(name, number.item() if number.size == 1 else None, members.reshape(shape) - 1)
        for name, number, members in _records(variables, struct, "number", field)
    ]


def stored_data(variables: Variables, struct: str) -> Data:
    """Return the arrays in a struct array, if it is there."""
    return {name: as_rows(values) for name, values in _records(variables, struct, "values")}


def as_rows(values: NDArray[Any]) -> NDArray[Any]:
    """Return a column as a flat array, and anything else as it is."""
    return values[:, 0] if values.shape[1:] == (1,) else values


def _labels(group: Group) -> tuple[str, NDArray[Any]]:
    return group.name, np.array([] if group.number is None else [group.number], dtype=np.float64)


def _numeric(data: Data) -> list[tuple[Any, ...]]:
    return [(name, values) for name, values in data.items() if values.dtype.kind in "biuf"]


def _struct_array(records: list[tuple[Any, ...]], *fields: str) -> NDArray[Any]:
    return np.array(records, dtype=[(field, object) for field in fields])


def _records(variables: Variables, struct: str, *fields: str) -> Iterator[tuple[Any, ...]]:
    """Yield the name and the numeric `fields` of each item."""
    columns = [variables.get(f"{struct}.{field}") for field in ("name", *fields)]
    if any(column is None for column in columns):
        return
    items = [each.items() if isinstance(each, CellArray) else [each] for each in columns]
    for name, *arrays in zip(*items, strict=True):
        if not isinstance(name, str) or not all(isinstance(each, np.ndarray) for each in arrays):
            raise MeshError(f"Each item of {struct} needs a name, and numbers in {fields}.")
        yield name, *arrays
