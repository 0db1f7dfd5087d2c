"""Save a flow with its mesh in HDF5, and restore it. docs/reference/files.md has the layout."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vemstokes._files import atomic_path
from vemstokes.errors import VemStokesError
from vemstokes.io.carried import PATHS, PREFIXES, paths_of, scalars_of, with_carried
from vemstokes.io.paths import PathLike, as_path
from vemstokes.io.shapes import shape_entries, with_shape
from vemstokes.mesh import Cells, Group, Mesh

if TYPE_CHECKING:
    from vemstokes.flow.results.flow import Flow

FORMAT, VERSION = "vemstokes checkpoint", 3

_MESH_ARRAYS = ("points", "cell_offsets", "cell_vertices", "input_point_ids", "parent_cells")


def write_checkpoint(path: PathLike, flow: "Flow", carried: Sequence[Any] = ()) -> None:
    """Save a flow with its mesh, tags and space. It replaces only an earlier checkpoint.

    The file appears whole or not at all, so a run that is killed keeps its last checkpoint.

    Args:
        path: The file.
        flow: The flow.
        carried: Scalars and paths to save with it, which `read_carried` restores.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> flow = vs.StokesProblem(V, f=lambda x: (x[1], 0)).solve()
        >>> vs.io.write_checkpoint("flow.h5", flow)
        >>> np.array_equal(vs.io.read_checkpoint("flow.h5").dofs, flow.dofs)
        True
    """
    import h5py

    path = as_path(path)
    if not hasattr(flow, "state") or not hasattr(flow, "extras") or hasattr(flow, "flow"):
        hint = " Scalars and paths go in a list after it." if hasattr(flow, "state") else ""
        raise VemStokesError(
            f"write_checkpoint takes a flow, but got a {type(flow).__name__}.{hint}"
        )
    flow = with_carried(flow, carried if isinstance(carried, list | tuple) else [carried])
    if path.is_file() and path.stat().st_size and not is_checkpoint(path):
        raise VemStokesError(
            f"Cannot write {path}: it exists, and is not a checkpoint. Choose another name."
        )
    # This version of HDF5's layout has checksums on its own structures too.
    with atomic_path(path) as scratch, h5py.File(scratch, "w", libver=("v110", "v110")) as file:
        state = flow.state()
        file.attrs["format"], file.attrs["version"] = (
            np.bytes_(FORMAT),
            _version_of(flow.mesh, state),
        )
        _put_mesh(file.create_group("mesh"), flow.mesh)
        _put_entries(file.create_group("state"), state)


def read_checkpoint(path: PathLike) -> "Flow":
    """Return the flow that `write_checkpoint` saved; its mesh and space are attributes of it."""
    import h5py

    from vemstokes.flow.results.flow import Flow

    path = as_path(path)
    if not path.is_file():
        raise VemStokesError(f"{path}: No such file.")
    try:
        with h5py.File(path, "r") as file:
            if not _is_marked(file):
                raise VemStokesError("This is not a checkpoint. Save one with write_checkpoint.")
            if file.attrs["version"] > VERSION:
                raise VemStokesError(
                    f"This checkpoint has version {file.attrs['version']}, and this vemstokes "
                    f"reads up to {VERSION}. Upgrade vemstokes."
                )
            mesh, state = _get_mesh(file["mesh"]), _get_entries(file["state"])
        if "temperature_dofs" in state:
            from vemstokes.transport.buoyancy.result import HeatedFlow

            return HeatedFlow.from_state(mesh, state)
        return Flow.from_state(mesh, state)
    except VemStokesError as error:
        raise VemStokesError(f"{path}: {error}") from error
    except (OSError, RuntimeError, LookupError, TypeError, ValueError) as error:
        raise VemStokesError(f"{path}: This is a damaged checkpoint, or none ({error}).") from error


def read_carried(path: PathLike) -> dict[str, Any]:
    """Return the scalars of a checkpoint by name, and any particles under "paths".

    Each scalar has its `flow`, and continues its run exactly as the `initial` of `evolve`.
    """
    flow = read_checkpoint(path)
    return scalars_of(flow) | ({} if (paths := paths_of(flow)) is None else {PATHS: paths})


def is_checkpoint(path: Path) -> bool:
    """Return whether `path` is a checkpoint."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            return _is_marked(file)
    except (OSError, RuntimeError, KeyError):
        return False


def _version_of(mesh: Mesh, state: Mapping[str, Any]) -> int:
    """Return the oldest version whose readers understand all of `mesh` and `state`."""
    carries = any(name.startswith(PREFIXES) for name in state)
    if mesh.seams or not mesh.is_flat or "viscosity" in state or carries:
        return 3
    return 2 if "wall_edges" in state or state.get("density", 1.0) != 1.0 else 1


def _is_marked(file: Any) -> bool:
    return np.array_equal(file.attrs.get("format", b""), FORMAT.encode())


def _put_mesh(group: Any, mesh: Mesh) -> None:
    shape, mesh = shape_entries(mesh), mesh.unrolled
    entries = {name: getattr(mesh, name) for name in _MESH_ARRAYS} | {"repairs": mesh.repairs}
    _put_entries(group, entries | shape)
    for name in ("point_data", "cell_data"):
        _put_entries(group.create_group(name), getattr(mesh, name))
    for name in ("edge_groups", "cell_groups"):
        groups = getattr(mesh, name)
        members = [each.members for each in groups]
        table: dict[str, Any] = {
            "labels": [[each.name, each.number, len(each.members)] for each in groups],
            "members": np.concatenate([np.empty(0, np.int64), *members]),
        }
        if name == "edge_groups":  # as vertices, since a later version may number edges otherwise
            table["members"] = mesh.edges[table["members"]]
        _put_entries(group.create_group(name), table)


def _get_mesh(group: Any) -> Mesh:
    entries = _get_entries(group)
    mesh = Mesh(
        entries["points"],
        Cells(entries["cell_offsets"], entries["cell_vertices"]),
        edge_groups=_get_groups(group["edge_groups"]),
        cell_groups=_get_groups(group["cell_groups"]),
        point_data=_get_entries(group["point_data"]),
        cell_data=_get_entries(group["cell_data"]),
        repair=False,
        weld=False,
    )
    history = ("input_point_ids", "parent_cells", "repairs")
    return with_shape(mesh.amended(**{name: entries[name] for name in history}), entries)


def _get_groups(group: Any) -> list[Group]:
    table = _get_entries(group)
    parts = np.split(table["members"], np.cumsum([size for *_, size in table["labels"]], dtype=int))
    return [
        Group(label[0], label[1], part) for label, part in zip(table["labels"], parts, strict=False)
    ]


def _put_entries(group: Any, entries: Mapping[str, Any]) -> None:
    """Store numeric arrays as datasets, and the names and all other values in a JSON index."""
    index: list[list[Any]] = []
    for name, value in entries.items():
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
            key = name if str(name).isascii() and str(name).isidentifier() else str(len(index))
            group.create_dataset(key, data=value, fletcher32=bool(value.size and value.ndim))
            index.append([name, "dataset", key])
        elif isinstance(value, np.ndarray):
            index.append([name, value.dtype.str, value.astype(_json_type(value)).tolist()])
        else:
            index.append([name, "value", value.item() if isinstance(value, np.generic) else value])
    try:
        text = json.dumps(index)
    except TypeError as error:
        raise VemStokesError(f"A checkpoint holds only numbers and text: {error}.") from error
    group.create_dataset(".index", data=np.frombuffer(text.encode(), np.uint8), fletcher32=True)


def _json_type(values: np.ndarray[Any, Any]) -> Any:
    return object if values.dtype.kind == "O" else str


def _get_entries(group: Any) -> dict[str, Any]:
    entries = {}
    for name, kind, value in json.loads(group[".index"][()].tobytes()):
        if kind == "dataset":
            entries[name] = group[value][...]
        else:
            entries[name] = value if kind == "value" else np.array(value, dtype=kind)
    return entries
