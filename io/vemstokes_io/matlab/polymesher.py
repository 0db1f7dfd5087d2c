"""Convert arrays of nodes and elements, as PolyMesher and other MATLAB-style codes keep them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vemstokes._arrays import Floats, Ints, offsets_of, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.io.grid import Data
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.groups import as_groups
from vemstokes.mesh.mesh import Mesh
from vemstokes_io.common.building import point_set_groups


def from_polymesher(
    nodes: ArrayLike,
    elements: Any,
    supports: ArrayLike | None = None,
    loads: ArrayLike | None = None,
    *,
    index_base: int | None = None,
    **mesh_options: Any,
) -> Mesh:
    """Convert PolyMesher's `Node`, `Element`, `Supp` and `Load`, or arrays like them.

    Args:
        nodes: `(n, 2)` coordinates.
        elements: The nodes of each cell: a list of lists or arrays, a cell array from `loadmat`, or
            a matrix, whose short rows may be padded with NaN, -1, or 0 if nodes count from 1.
        supports: Rows of (node, x, y). They become the point data "Supp", and the boundary edges
            between these nodes become the boundary "Supp".
        loads: Likewise, for "Load".
        index_base: 0 or 1, the number of the first node. By default 0 if a cell uses it, or else 1.
        **mesh_options: Options of `Mesh`, such as `cell_data`.
    """
    points = _as_reals(nodes, "nodes")
    if points.ndim != 2:
        raise MeshError(f"The nodes must have the shape (n, 2), not {points.shape}.")
    cells, base = zero_based_cells(
        *_rows(elements, len(points), index_base), len(points), index_base
    )
    point_sets, point_data = nodal_tables({"Supp": supports, "Load": loads}, len(points), base)
    point_data |= mesh_options.pop("point_data", None) or {}
    edge_groups = as_groups(mesh_options.pop("edge_groups", None), (2,), len(points))
    edge_groups += point_set_groups(cells, point_sets, edge_groups)
    return Mesh(points, cells, edge_groups=edge_groups, point_data=point_data, **mesh_options)


def zero_based_cells(
    offsets: Ints, values: NDArray[Any], num_points: int, base: int | None = None
) -> tuple[Cells, int]:
    """Return the cells with these 0- or 1-based point numbers, and the base that was used."""
    if base not in (None, 0, 1):
        raise MeshError(f"index_base must be 0 or 1, not {base!r}.")
    if base is None:
        base = 0 if (values == 0).any() and not (values == num_points).any() else 1
    valid = (values >= base) & (values < num_points + base) & (values == np.rint(values))
    if not valid.all():
        entry = int(np.argmin(valid))
        raise MeshError(
            f"Cell {row_of_entries(offsets)[entry]} (counting from 0) lists the point "
            f"{values[entry]:.15g}, which is out of range: the points are numbered "
            f"{base} to {num_points + base - 1}."
        )
    return Cells(offsets, values.astype(np.int64) - base), base


def unpadded_rows(matrix: Floats, num_points: int, base: int | None) -> tuple[Ints, Floats]:
    """Return the offsets and entries of the rows of `matrix`, without the padding at their ends."""
    padding = np.isnan(matrix) | (matrix == -1)
    zeros = matrix == 0
    if base == 1 or (base is None and _zeros_pad(matrix, zeros, num_points)):
        padding |= zeros
    used = ~np.logical_and.accumulate(padding[:, ::-1], axis=1)[:, ::-1]
    sizes = used.sum(axis=1)
    if len(matrix) > 2 and sizes.min() > 3 and (matrix[:, 0] == sizes - 1).all():
        is_count = len(np.unique(sizes)) > 1 or len(matrix) > 16  # or else it may be a fan's hub
        if is_count:
            used[:, 0] = False
    return offsets_of(used.sum(axis=1)), matrix[used]


def nodal_tables(
    tables: Mapping[str, ArrayLike | None], num_points: int, base: int
) -> tuple[dict[str, Ints], Data]:
    """Return the nodes and the point data of tables with rows of (node, values...)."""
    point_sets, point_data = {}, {}
    for name, given in tables.items():
        table = np.atleast_2d(_as_reals([] if given is None else given, name))
        if not table.size or np.isnan(table).all() or (base == 1 and not table.any()):
            continue
        nodes = table[:, 0] - base
        if table.ndim != 2 or not np.isin(nodes, np.arange(num_points)).all():
            raise MeshError(
                f"The first column of {name} must hold node numbers from {base} to "
                f"{num_points + base - 1}."
            )
        point_sets[name] = nodes.astype(np.int64)
        if table.shape[1] > 1:
            point_data[name] = np.zeros((num_points, table.shape[1] - 1))
            np.add.at(point_data[name], point_sets[name], table[:, 1:])
    return point_sets, point_data


def _zeros_pad(matrix: Floats, zeros: NDArray[np.bool_], num_points: int) -> bool:
    if (matrix == num_points).any():
        return True
    if (zeros[:, :-1] & (matrix[:, 1:] > 0)).any() or zeros[:, :3].any():
        return False
    return bool((zeros.sum(axis=1) > 1).any() or not (matrix == num_points - 1).any())


def _rows(elements: Any, num_points: int, base: int | None) -> tuple[Ints, Floats]:
    if isinstance(elements, np.ndarray) and elements.dtype == object and 1 in elements.shape:
        elements = elements.ravel()
    elif isinstance(elements, np.ndarray) and elements.ndim == 2:
        return unpadded_rows(_as_reals(elements, "elements"), num_points, base)
    if not isinstance(elements, Sequence | np.ndarray):
        raise MeshError(
            f"The elements must be a list or an array, not a {type(elements).__name__}."
        )
    rows = [_as_reals(row, "elements").ravel() for row in elements]
    sizes = np.array([len(row) for row in rows], dtype=np.int64)
    if len(rows) and (sizes == sizes[0]).all():
        return unpadded_rows(np.array(rows), num_points, base)
    return offsets_of(sizes), np.concatenate([np.empty(0), *rows])


def _as_reals(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise MeshError(f"The {name} are not an array of numbers: {error}.") from error
