"""Read and write meshes, and read domains, through the registered formats."""

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vemstokes._files import check_writable, remember_input
from vemstokes.errors import MeshError, VemStokesError, suggest
from vemstokes.io.formats import format_function, format_setting
from vemstokes.io.paths import as_path
from vemstokes.io.shapes import without_shape
from vemstokes.mesh import Domain, Mesh
from vemstokes.mesh.curved.bending import file_curves
from vemstokes.mesh.mesh import as_scale
from vemstokes.mesh.wording import counted

__all__ = ["read_mesh", "write_mesh"]

T = TypeVar("T")

_SET_BY_READERS = {"edge_groups", "cell_groups", "point_data", "cell_data", "notes"}


def read_mesh(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    repair: bool = True,
    scale: ArrayLike | None = None,
    curved: bool = False,
    **options: Any,
) -> Mesh:
    """Read a 2-D mesh with its tags and data, keeping the order of its cells.

    Args:
        path: The file. Its suffix picks the format; if none claims it, its content does.
        format: The name of a format, which is its usual suffix, to use whatever the file's is.
        repair: Whether to mend the faults that `Mesh` can mend; `mesh.repairs` lists them.
        scale: What to multiply the coordinates by, such as 1e-6 to turn micrometres into metres.
        curved: Whether edges follow the file's higher-order nodes, or if it has none, the smooth
            curves that `mesh.with_curves("auto")` finds.
        **options: Options of the format, or of `Mesh`.

    Raises:
        MeshError: The file cannot be read or the mesh cannot be used. The message names the file
            and the cause.

    Example:
        >>> mesh = vs.read_mesh("meshes/cylinder.msh", scale=1e-3)
        >>> mesh.boundary_names
        ['inlet', 'outlet', 'walls', 'cylinder']
    """
    path = as_path(path)
    _check_readable(path)
    read = format_function(path, "read", format)
    if not repair:
        options["repair"] = repair
    if scale is not None and "scale" in inspect.signature(read).parameters:
        options["scale"], scale = scale, None  # a plugin's own option keeps its meaning
    if curved is not False and "curved" in inspect.signature(read).parameters:
        options["curved"], curved = curved, False
    if not isinstance(curved, bool | np.bool_):
        raise VemStokesError(f"curved must be True or False, not {curved!r:.60}.")
    factors = None if scale is None else as_scale(scale)
    mesh = _read(path, read, options, Mesh)
    try:
        mesh = _curved(mesh) if curved else _with_note_of_curves(mesh)
    except MeshError as error:
        raise MeshError(f"{path}: {error}") from error
    return mesh if factors is None else mesh.scaled(factors)


def read_domain(
    path: str | os.PathLike[str],
    *,
    scale: ArrayLike | None = None,
    format: str | None = None,
    **options: Any,
) -> Domain:
    """Read a domain from a drawing or an image, for `create_voronoi` or `create_triangles`.

    The suffix picks the format: .dxf, .geo, .step or .stp, or .png, .tif, .bmp or .jpg. A .geo file
    is a script, and reading it runs it, so read only those that you trust.

    Args:
        path: The file.
        scale: What to multiply the coordinates by; for an image, the width of a pixel. The options
            and the messages use the file's own units.
        format: The usual suffix of a format, to use whatever the file's is.
        **options: For DXF, `layers` to read, if not all that are shown; and `lines`, the layers
            that lie inside the fluid. For all drawings, `tolerance`, the widest gap to close; and
            `fluid`, a point in each area of fluid, if outlines overlap. For STEP solids, `z`, the
            height of the section. For images, `threshold`, the grey value above which a pixel is
            fluid; `invert`, if dark is fluid; `periodic`, True, "x" or "y", to make sides fit for
            `with_periodic`; `sides`, "auto", "mirror" or "wrap", for how; `min_area`, the pixels of
            the smallest grain to keep; `keep_pores`, to keep closed ones; and `page` of a stack.

    Raises:
        MeshError: The file cannot be read, or its outline has a gap. The message gives the place.

    Example:
        >>> domain = vs.mesh.read_domain("meshes/cylinder.geo")
        >>> vs.mesh.create_voronoi(200, domain).boundary_names
        ['inlet', 'outlet', 'walls', 'cylinder']
    """
    path = as_path(path)
    _check_readable(path)
    factors = None if scale is None else as_scale(scale)
    domain = _read(path, format_function(path, "read_domain", format), options, Domain)
    return domain if factors is None else domain.scaled(factors)


def write_mesh(path: str | os.PathLike[str], mesh: Mesh) -> None:
    """Write a mesh, with the tags and data that the format of the suffix can hold.

    VTK's formats and XDMF keep curves, an axis and periodic sides; others warn that they do not.
    The file appears whole or not at all, and never replaces one that this process has read.
    """
    if not isinstance(mesh, Mesh):
        raise VemStokesError(
            f"write_mesh takes a path and then a Mesh, but got a {type(mesh).__name__}."
        )
    path = as_path(path)
    write = format_function(path, "write_mesh")
    check_writable(path)
    holds_shape = format_setting(path, "HOLDS_SHAPE")
    write(path, mesh if holds_shape else without_shape(mesh, f"{path}: This format"))


def _read(path: Path, read: Callable[..., Any], options: dict[str, Any], kind: type[T]) -> T:
    """Return what a format's reader gives, and name the file in whatever goes wrong."""
    _check_options(path, read, options)
    remember_input(path)
    try:
        found = read(path, **options)
    except VemStokesError as error:
        message = str(error)
        named = message if message.startswith(f"{path}:") else f"{path}: {message}"
        raise MeshError(named) from error
    except MemoryError as error:
        raise MeshError(f"{path}: The {kind.__name__.lower()} does not fit in memory.") from error
    except (Exception, SystemExit) as error:
        for name in options if isinstance(error, TypeError) else ():
            if f"unexpected keyword argument {name!r}" in str(error):  # a plugin passed it on
                raise _no_option(path, read, name) from error
        raise MeshError(
            f"{path}: The file is truncated or damaged, or not in the format its name suggests "
            f"({type(error).__name__}: {error})."
        ) from error
    if not isinstance(found, kind):
        raise MeshError(
            f"{path}: The format's reader gave a {type(found).__name__}, not a {kind.__name__}."
        )
    return found


def _curved(mesh: Mesh) -> Mesh:
    if mesh.edge_nodes is None:
        return mesh.with_curves("auto")
    return mesh.reshaped(file_curves(mesh), mesh.radial_axis)


def _with_note_of_curves(mesh: Mesh) -> Mesh:
    if mesh.edge_nodes is None or mesh.curves or not (curves := file_curves(mesh)):
        return mesh
    note = (
        f"Straightened {counted(len(curves), 'curved edge')}; read with curved=True to keep them."
    )
    return mesh.amended(repairs=[*mesh.repairs, note])


def _check_readable(path: Path) -> None:
    if os.path.isdir(path):
        raise MeshError(f"{path}: This is a folder, not a mesh file.")
    if not os.path.exists(path):
        folder = path.parent
        others = sorted(os.listdir(folder)) if _is_listable(folder) else []
        hint = f" {suggest(path.name, others)}" if others else ""
        raise MeshError(f"{path}: No such file.{hint}")
    if not os.path.isfile(path):
        raise MeshError(f"{path}: This is not a regular file. Save the mesh to one first.")
    if not os.access(path, os.R_OK):
        raise MeshError(f"{path}: No permission to read the file.")
    with path.open("rb") as file:
        head = file.read(64)
    if not head:
        raise MeshError(f"{path}: The file is empty.")
    if head.startswith(b"version https://git-lfs"):
        raise MeshError(f"{path}: This is a Git LFS pointer, not the mesh. Run `git lfs pull`.")


def _is_listable(folder: Path) -> bool:
    return os.path.isdir(folder) and os.access(folder, os.R_OK)


def _check_options(path: Path, read: Callable[..., Any], options: dict[str, Any]) -> None:
    """Refuse an option that `read` cannot take. Its `**mesh_options` take only those of `Mesh`."""
    if not options:
        return
    rest = [p.name for p in inspect.signature(read).parameters.values() if p.kind is p.VAR_KEYWORD]
    if rest in ([], ["mesh_options"]):
        for name in options:
            if name not in known_options(read):
                raise _no_option(path, read, name)


def known_options(read: Callable[..., Any]) -> list[str]:
    """Return the options that a format's reader takes."""
    own = list(inspect.signature(read).parameters.values())[1:]
    valid = [each.name for each in own if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    if any(each.kind is each.VAR_KEYWORD for each in own):
        of_mesh = inspect.signature(Mesh).parameters.values()
        valid += [
            each.name
            for each in of_mesh
            if each.kind is each.KEYWORD_ONLY and each.name not in _SET_BY_READERS
        ]
    return valid


def _no_option(path: Path, read: Callable[..., Any], name: str) -> VemStokesError:
    hint = suggest(name, known_options(read))
    return VemStokesError(f"{path}: {name!r} is no option of this format. {hint}")
