"""What a format plugin is given to write: points, cells of VTK's types, and named arrays."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError

Data = dict[str, NDArray[Any]]
CellTypes = NDArray[np.uint8]

# VTK's cell types
LINE, POLY_LINE, TRIANGLE, STRIP, POLYGON, QUAD, LAGRANGE_TRIANGLE = 3, 4, 5, 6, 7, 9, 69

_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Grid:
    """An unstructured grid: cell `c` has the points `connectivity[offsets[c]:offsets[c + 1]]`.

    Attributes:
        points: `(num_points, 3)`.
        cell_types: `(num_cells,)` VTK's numbers, with the nodes of a cell in VTK's order.
        point_data: Arrays `(num_points,)` or `(num_points, components)`; `cell_data` likewise.
        field_data: Arrays of the whole grid: the names of the tags, and any curves, axis and seams.
        time: The time that the data belong to, if any.
    """

    points: Floats
    offsets: Ints
    connectivity: Ints
    cell_types: CellTypes
    point_data: Data = field(default_factory=dict)
    cell_data: Data = field(default_factory=dict)
    field_data: Data = field(default_factory=dict)
    time: float | None = None


class Series(Protocol):
    """An open time series, as a format's `open_series(path, append)` returns it."""

    def write(self, grid: Grid) -> None:
        """Add the step at `grid.time`. A step of that time and grid keeps its other arrays."""

    def discard_after(self, time: float) -> None:
        """Remove the steps that are later than `time`."""


def in_space(rows: NDArray[Any]) -> NDArray[Any]:
    """Return plane vectors `(n, 2)` as `(n, 3)`, which ParaView needs; other arrays as they are."""
    if rows.shape[1:] != (2,):
        return rows
    padded = np.zeros((len(rows), 3), dtype=rows.dtype)
    padded[:, :2] = rows
    return padded


def check_name(name: object) -> str:
    """Return `name`, unless no file could hold it."""
    if not isinstance(name, str) or not name.strip() or _UNWRITABLE.search(name):
        raise VemStokesError(
            f"Cannot write the name {name!r}. Use text that is not blank and has no line break, "
            "tab or other control character."
        )
    return name


def writable_arrays(data: Mapping[str, NDArray[Any]]) -> Data:
    """Return the arrays of real numbers, with one or two axes; text and the like is left out."""
    arrays = {}
    for name, values in data.items():
        if values.dtype.kind not in "biuf" or not values.size:
            continue
        if values.dtype.kind == "b":
            values = values.astype(np.uint8)
        elif values.dtype.kind == "f" and values.dtype.itemsize not in (4, 8):
            values = values.astype(np.float64)
        arrays[check_name(name)] = values.reshape(len(values), -1) if values.ndim > 2 else values
    return arrays


def with_input_data(own: Data, inputs: Data) -> Data:
    """Return `own` and `inputs` together. An input whose name is taken gets the prefix `input_`."""
    merged = dict(own)
    for name, values in inputs.items():
        free = name
        while free in merged or (free != name and free in inputs):
            free = f"input_{free}"
        merged[free] = values
    return merged


def same_time(first: float, second: float) -> bool:
    """Return whether two times differ by no more than round-off in a sum of steps."""
    return abs(first - second) <= 1e-12 * max(abs(first), abs(second))
