"""Files that take one time step after another, as in DOLFINx."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

from vemstokes._dolfinx import with_advice
from vemstokes.errors import VemStokesError, suggest
from vemstokes.io.flow_grids import boundary_grid, flow_fields, view_degree
from vemstokes.io.formats import format_function
from vemstokes.io.grid import Series, same_time
from vemstokes.io.paths import PathLike, as_path, boundary_path, highest_degree
from vemstokes.io.reading import read_mesh, write_mesh
from vemstokes.io.sampling import is_triangulation, polynomial_of, sampled_grid
from vemstokes.io.views import View, check_view
from vemstokes.mesh import Mesh

if TYPE_CHECKING:
    from vemstokes.flow.results.flow import Flow


class _SeriesFile:
    _SUFFIXES: ClassVar[tuple[str, ...]]

    @with_advice
    def __init__(
        self,
        filename: PathLike,
        file_mode: str = "w",
        *,
        view: str = "polygons",
        degree: int | None = None,
    ) -> None:
        self._path, self._mode = as_path(filename), file_mode
        if file_mode not in ("r", "w", "a"):
            raise VemStokesError(f"There is no mode {file_mode!r}. {suggest(file_mode, 'rwa')}")
        if self._path.suffix.lower() not in self._SUFFIXES:
            raise VemStokesError(
                f"{type(self).__name__} needs a name that ends in {self._SUFFIXES[0]}, not "
                f"{self._path}. For a single result in another format, use flow.write."
            )
        check_view(view, degree)
        self._view_name, self._degree = view, degree
        self._highest = highest_degree(self._path, degree if view == "exact" else None)
        self._view: View | None = None
        self._step: tuple[float, dict[str, Any]] | None = None  # the last time, and its fields
        self._series: tuple[Series, Series] | None = None  # of the cells, and of the boundary
        self._has_steps = file_mode == "a" and self._path.exists()
        if file_mode != "r":
            start, append = format_function(self._path, "open_series"), file_mode == "a"
            self._series = start(self._path, append), start(boundary_path(self._path), append)

    def write_function(self, u: Any, t: float = 0.0) -> None:
        """Add a field or `Function`, or a list of them, to the step at time `t`, under its name."""
        sources = list(u) if isinstance(u, Iterable) and polynomial_of(u) is None else [u]
        fields = [polynomial_of(each) for each in sources]
        named = {field.name: field for field in fields if field is not None}
        if not sources or None in fields:
            raise VemStokesError(
                "write_function takes a field such as flow.velocity, a Function, or a list of "
                "them. For a whole flow, arrays or callables, use write_flow."
            )
        if len(named) < len(sources):
            raise VemStokesError("Two of these functions have the same name. Set their `name`.")
        mesh = next(iter(named.values())).mesh
        known = self._view.mesh if self._view else None
        if known is not None and (mesh.has_cells_of(known) or is_triangulation(mesh, known)):
            mesh = known
        self._write(mesh, named, t, None)

    def write_flow(
        self, flow: "Flow", t: float | None = None, *, fields: Mapping[str, Any] | None = None
    ) -> None:
        """Add all that `flow.write` writes, at time `t`: by default the flow's own, or 0."""
        self._write(
            flow.mesh, flow_fields(flow, fields), (flow.time or 0.0) if t is None else t, flow
        )

    def discard_after(self, t: float) -> None:
        """Remove the steps later than `t`, such as those that a restart is about to redo."""
        for series in self._open_series():
            series.discard_after(_as_time(t))
        self._step = None

    def read_mesh(self, **options: Any) -> Mesh:
        """Return the file's mesh, or its first step's, with its tags; see `vs.read_mesh`."""
        return read_mesh(self._path, **options)

    def flush(self) -> None:
        """Do nothing: the files are complete after every write."""

    def close(self) -> None:
        """Refuse further writes."""
        self._series = self._view = self._step = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {str(self._path)!r}, mode {self._mode!r}>"

    def _open_series(self) -> tuple[Series, Series]:
        if self._series is None:
            state = "open only for reading" if self._mode == "r" else "closed"
            raise VemStokesError(f"Cannot write {self._path}: it is {state}. Use the mode 'a'.")
        return self._series

    def _write(self, mesh: Mesh, fields: dict[str, Any], t: float, flow: "Flow | None") -> None:
        (cells, boundary), time = self._open_series(), _as_time(t)
        view, step = self._view, self._step
        degree = self._degree or view_degree(mesh, self._view_name, fields, self._highest)
        is_new_mesh = view is None or view.mesh is not mesh
        earlier = step[1] if step and same_time(step[0], time) and not is_new_mesh else {}
        if view is None or is_new_mesh or view.degree < degree:
            view, fields = View(mesh, self._view_name, degree), earlier | fields
        cells.write(sampled_grid(view, fields, time))
        has_names = mesh.boundary_names and (is_new_mesh or step is None)
        if len(flow.walls.edges) if flow is not None else has_names:
            boundary.write(boundary_grid(mesh, flow, time))
        self._view, self._step, self._has_steps = view, (time, earlier | fields), True


class XDMFFile(_SeriesFile):
    """A mesh or a time series in XDMF and HDF5. It can be read after every write.

    Args:
        filename: The .xdmf file.
        file_mode: "w" to start anew, "a" to continue, or "r" to read.
        view: As for `flow.write`, as is `degree`.
    """

    _SUFFIXES = (".xdmf", ".xmf")

    def write_mesh(self, mesh: Mesh) -> None:
        """Write the mesh with its tags. Once the file has steps, each brings its own mesh."""
        self._open_series()
        _check_mesh(mesh)
        if not self._has_steps:
            write_mesh(self._path, mesh)
            self._view = View(mesh, self._view_name, self._degree or 1)


class VTKFile(_SeriesFile):
    """A time series as a .pvd index of .vtu files. It can be read after every write.

    Args:
        filename: The .pvd file.
        file_mode: "w" to start anew, "a" to continue, or "r" to read.
        view: As for `flow.write`, as is `degree`.
    """

    _SUFFIXES = (".pvd",)

    def write_mesh(self, mesh: Mesh, t: float = 0.0) -> None:
        """Add the mesh, with its tags and data, to the step at time `t`."""
        _check_mesh(mesh)
        self._write(mesh, {}, t, None)


def _check_mesh(mesh: object) -> None:
    if not isinstance(mesh, Mesh):
        raise VemStokesError(f"write_mesh takes a Mesh, but got a {type(mesh).__name__}.")


def _as_time(t: object) -> float:
    if not isinstance(t, Real) or not math.isfinite(t):
        raise VemStokesError(f"The time must be a finite number, not {t!r}.")
    return float(t)
