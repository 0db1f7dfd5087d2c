"""MED, an HDF5 file. meshio's reader knows too few of its cells, and needs every family named."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, join, offsets_of
from vemstokes.errors import MeshError, suggest
from vemstokes.io.encodings import decode
from vemstokes.io.grid import Data
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.hdf5 import numbers_in
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.rows import check_count
from vemstokes_io.common.shapes import POINT, Shape, corners_first
from vemstokes_io.common.text import as_integers

_SHAPES = {
    "PO1": POINT,
    **{f"SE{size}": corners_first(1, 2, size) for size in (2, 3, 4)},
    **{f"TR{size}": corners_first(2, 3, size) for size in (3, 6, 7)},
    **{f"QU{size}": corners_first(2, 4, size) for size in (4, 8, 9)},
    **{kind: corners_first(3, 6, size) for kind, size in (("PE6", 6), ("P15", 15), ("P18", 18))},
    **{kind: corners_first(3, 8, size) for kind, size in (("HE8", 8), ("H20", 20), ("H27", 27))},
    "O12": corners_first(3, 12, 12),
}
_POLYGONS = {"POG": 1, "PO2": 2}  # the degree
_VOLUMES = ("TE4", "T10", "PY5", "P13", "POE")
_REVERSED_GROUP = re.compile(r"\A(G_\dD_)-(?=\d+\Z)")  # in Gmsh's names, an orientation
_NAME_BYTES = 80
_MOST_FILLED = 1024  # values for each cell, of a field that is given on a part of the mesh only


def read(path: Path, *, grid: str | None = None, **mesh_options: Any) -> Mesh:
    """Read the cells, type by type, with their groups and fields.

    Args:
        path: The file.
        grid: The name of the mesh, if the file holds several.
        **mesh_options: Options of `Mesh`.
    """
    import h5py

    if not h5py.is_hdf5(path):
        raise MeshError("The file is truncated, or is not MED: it is no HDF5 file.")
    with h5py.File(path, "r") as file:
        name, step = _mesh_group(file, grid)
        dimension = int(file["ENS_MAA"][name].attrs["ESP"])
        points = _columns(numbers_in(step, "NOE/COO"), dimension, "coordinates")
        counts, families, elements = _elements(step["MAI"])
        holders = [step.get("FAS"), file["ENS_MAA"][name].get("FAS"), file.get(f"FAS/{name}")]
        table: Any = next((each for each in holders if each is not None), {})
        point_data, element_data = _fields(file, name, len(points), counts)
        point_sets = {}
        if "FAM" in step["NOE"]:
            point_data["point_tags"] = as_integers(numbers_in(step, "NOE/FAM"))
            point_sets = _groups(table.get("NOEUD", {}), point_data["point_tags"])
        groups = _groups(table.get("ELEME", {}), families)
    return build_mesh(
        points,
        with_point_indices(elements, np.arange(1, len(points) + 1)),
        [Group(label, None, members) for label, members in groups.items()],
        point_sets=point_sets,
        point_data=point_data,
        element_data=element_data,
        **mesh_options,
    )


def _mesh_group(file: Any, name: str | None) -> tuple[str, Any]:
    """Return the mesh's name, and the group that holds its first step."""
    names = list(file.get("ENS_MAA", ()))
    if name is None and len(names) != 1:
        raise MeshError(f"The file holds the meshes {names}, and not one. Choose with grid=.")
    if name is not None and name not in names:
        raise MeshError(f"There is no mesh {name!r}. {suggest(name, names)}")
    mesh = file["ENS_MAA"][name or names[0]]
    if mesh.attrs.get("TYP") or mesh.attrs.get("REP"):
        raise MeshError(
            "The mesh is a structured grid, or its coordinates are not Cartesian. Save it as an "
            "unstructured, Cartesian one."
        )
    step = mesh if "NOE" in mesh or not len(mesh) else mesh[min(mesh)]
    if "NOE" not in step or "MAI" not in step:
        raise MeshError("The mesh has no nodes, or no 2-D cells.")
    return name or names[0], step


def _columns(values: NDArray[Any], width: int, what: str) -> NDArray[Any]:
    if width < 1 or values.size % width:
        raise MeshError(f"The {values.size} {what} do not make rows of {width}.")
    return values.reshape(width, -1).T


def _elements(cells: Any) -> tuple[dict[str, int], Ints, Elements]:
    """Return the number of elements of each type, the family of each element, and the elements."""
    counts, families, values, sizes, kinds = {}, [], [], [], []
    shapes: list[Shape] = []
    for kind, group in cells.items():
        if kind in _VOLUMES:
            raise volume_error(f", of the type {kind}")
        if kind not in _SHAPES and kind not in _POLYGONS:
            raise MeshError(f"Cells of the type {kind[:20]!r} are not read.")
        nodes = as_integers(numbers_in(group, "NOD")).ravel()
        if kind in _SHAPES:
            table = _columns(nodes, _SHAPES[kind].size, f"nodes of {kind}")
            nodes, size, own = table.ravel(), np.full(len(table), table.shape[1]), [_SHAPES[kind]]
            which = np.zeros_like(size)
        else:
            size, degree = np.diff(as_integers(numbers_in(group, "INN"))), _POLYGONS[kind]
            if (size < 3 * degree).any() or (size > len(nodes)).any() or size.sum() != len(nodes):
                raise MeshError("The sizes of the polygons do not fit their nodes.")
            used, which = np.unique(size, return_inverse=True)
            own = [corners_first(2, each // degree, each, degree) for each in used.tolist()]
        family = as_integers(numbers_in(group, "FAM")) if "FAM" in group else np.zeros_like(size)
        if family.shape != size.shape:
            raise MeshError(f"There are {len(size)} cells {kind}, but {family.size} families.")
        counts[kind] = len(size)
        families.append(family)
        values.append(nodes)
        sizes.append(size)
        kinds.append(len(shapes) + which)
        shapes += own
    starts = offsets_of(join(sizes))[:-1]
    elements = Elements.from_records(
        join(kinds), join(values), starts, join(sizes), shapes.__getitem__
    )
    return counts, join(families), elements


def _groups(table: Any, families: Ints) -> dict[str, Ints]:
    """Return the members of each group. A family lists the groups that it is in, if any."""
    numbers: dict[str, list[int]] = {}
    for family in table.values():
        if "GRO" in family:
            names = as_integers(numbers_in(family, "GRO/NOM")).astype(np.uint8).tobytes()
            for start in range(0, len(names), _NAME_BYTES):
                name = decode(names[start : start + _NAME_BYTES].partition(b"\0")[0]).strip()
                name = _REVERSED_GROUP.sub(r"\1", name)
                numbers.setdefault(name, []).append(int(family.attrs["NUM"]))
    return {name: np.flatnonzero(np.isin(families, own)) for name, own in numbers.items() if name}


def _fields(file: Any, mesh: str, num_points: int, counts: dict[str, int]) -> tuple[Data, Data]:
    """Return the data of points and of elements, with NaN where a field has no value."""
    point_data: Data = {}
    element_data: Data = {}
    starts = dict(zip(counts, offsets_of(np.array([*counts.values()], np.int64)), strict=False))
    for name, step in _steps(file, mesh):
        for support, group in step.items():
            kind = support.partition(".")[2]
            if support != "NOE" and kind not in counts:
                continue
            data, rows = (element_data, sum(counts.values())) if kind else (point_data, num_points)
            for profile, holder in group.items():
                count = counts.get(kind, num_points)
                places = np.arange(count)
                if profile in file.get("PROFILS", ()):
                    places = as_integers(numbers_in(file, f"PROFILS/{profile}/PFL")) - 1
                values, gauss = numbers_in(holder, "CO"), int(holder.attrs.get("NGA", 1))
                if not places.size or places.min() < 0 or places.max() >= count:
                    raise MeshError(f"The field {name!r} lies on points or cells that are missing.")
                if gauss < 1 or not values.size or values.size % (len(places) * gauss):
                    raise MeshError(f"The field {name!r} does not fit its points or cells.")
                values = values.reshape(len(places), gauss, -1, order="F")
                if gauss == 1:
                    values = values[:, 0, 0] if values.shape[2] == 1 else values[:, 0]
                if name not in data:
                    most = max(_MOST_FILLED * rows, values.size)
                    check_count(rows * values[0].size, most, f"values of {name!r}")
                    data[name] = np.full((rows, *values.shape[1:]), np.nan)
                if data[name].shape[1:] == values.shape[1:]:
                    data[name][starts.get(kind, 0) + places] = values
    return point_data, element_data


def _steps(file: Any, mesh: str) -> Iterator[tuple[str, Any]]:
    for name, field in file.get("CHA", {}).items():
        if decode(bytes(field.attrs.get("MAI", b""))).strip() in ("", mesh):
            for index, key in enumerate(sorted(field)):
                time = field[key].attrs.get("PDT", 0)
                yield name if len(field) == 1 else f"{name}[{index}] - {time:g}", field[key]
