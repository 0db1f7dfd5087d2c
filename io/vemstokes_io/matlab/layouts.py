"""Find the points and the cells among a MAT-file's variables."""

from collections.abc import Callable

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import MeshError, suggest
from vemstokes_io.matlab.tables import counts_rows
from vemstokes_io.matlab.variables import CellArray, Value, Variables

# In lower case. A short name counts only where no full one is there: PolyMesher's P are seeds.
_POINT_NAMES = (
    {"node", "nodes", "vertex", "vertices", "verts", "coord", "coords", "coordinates", "points"},
    {"p", "v", "xy", "x", "pts", "pos"},
)
_TRIANGLE_NAMES = {"triangles", "elements3", "tri", "tris", "t"}
_QUAD_NAMES = {"quadrilaterals", "quadrangles", "elements4", "quad", "quads"}
_CELL_NAMES = (
    {"elem", "elems", "element", "elements", "connectivity", "connectivitylist", "connect", "conn"}
    | {"cells", "faces", "polygons", "triangles", "elements3", "cell_v"},
    {"t", "tri", "tris", "f", "c", "cell_n"},
    _QUAD_NAMES,
)


def scope_of(name: str) -> str:
    """Return "mesh." for "mesh.node", and "" for a variable outside any struct."""
    return name[: name.rfind(".") + 1]


def sibling(variables: Variables, name: str, other: str) -> str | None:
    """Return the full name of the variable `other`, in any case, that stands beside `name`."""
    wanted = (scope_of(name) + other).lower()
    return next((each for each in variables if each.lower() == wanted), None)


def choose_variables(
    variables: Variables, points: str | None, cells: str | None
) -> tuple[str, str]:
    """Return the names of the points and the cells, finding any that is not given."""
    for name in (points, cells):
        if name is not None and name not in variables:
            raise MeshError(f"There is no variable {name!r}. {suggest(name, variables)}")
    if points and cells:
        return points, cells
    pairs = _pairs(variables, points, cells, True) or _pairs(variables, points, cells, False)
    if len(pairs) == 1:
        return pairs[0]
    if pairs:
        choices = "; ".join(f"points={p!r}, cells={c!r}" for p, c in pairs[:6])
        raise MeshError(f"More than one pair of variables could be the mesh. Choose: {choices}.")
    listed = ", ".join(f"{name} ({_describe(value)})" for name, value in [*variables.items()][:20])
    raise MeshError(
        "Found no points (n x 2) with cells (a cell array or matrix of their numbers). "
        f"Name them with points= and cells=. The variables are: {listed or 'none'}."
    )


def quadrilaterals_beside(variables: Variables, cells: str) -> str | None:
    """Return the other half of a mixed mesh, if `cells` names only its triangles."""
    if cells.rpartition(".")[2].lower() not in _TRIANGLE_NAMES:
        return None
    for short in sorted(_QUAD_NAMES):
        name = sibling(variables, cells, short)
        if name and isinstance(variables[name], np.ndarray) and _may_be_cells(variables[name]):
            return name
    return None


def point_array(variables: Variables, name: str) -> Floats | None:
    """Return a variable as `(n, 2)` or `(n, 3)`, if it can be points; `x` pairs up with `y`."""
    value = variables[name]
    if not isinstance(value, np.ndarray) or value.ndim != 2:
        return None
    if 1 in value.shape:
        y = variables.get(sibling(variables, name, "y") or "")
        is_x = name == sibling(variables, name, "x")
        if is_x and isinstance(y, np.ndarray) and y.size == value.size > 2:
            return np.column_stack([value.ravel(), y.ravel()])
        return None
    if value.shape[1] in (3, 4) and counts_rows(value[:, 0]) and np.ptp(value[:, 2]) > 0:
        return value[:, 1:]  # rows of (number, x, y)
    if stands_in_columns(value):
        return value.T
    return value if value.shape[1] in (2, 3) and len(value) > 2 else None


def stands_in_columns(points: Value) -> bool:
    """Return whether each point is a column."""
    return (
        isinstance(points, np.ndarray) and len(points) in (2, 3) and len(points) < points.shape[1]
    )


def _pairs(
    variables: Variables, points: str | None, cells: str | None, by_name: bool
) -> list[tuple[str, str]]:
    """Return the candidates that stand side by side."""
    scopes: dict[str, dict[str, str]] = {}  # scope -> full name -> the name that counts
    for name, value in variables.items():
        scope, short = scope_of(name), name.rpartition(".")[2].lower()
        struct = scope[:-1].rpartition(".")[2].lower()
        if isinstance(value, CellArray) and struct in _CELL_NAMES[0] and short in _POINT_NAMES[0]:
            scope, short = scope_of(scope[:-1]), struct  # as in elem(i).vertices
        scopes.setdefault(scope, {})[name] = short

    def are_points(name: str) -> bool:
        return point_array(variables, name) is not None

    def are_cells(name: str) -> bool:
        return _may_be_cells(variables[name])

    return [
        (p, c)
        for names in scopes.values()
        for p in _candidates(names, points, are_points, _POINT_NAMES, by_name)
        for c in _candidates(names, cells, are_cells, _CELL_NAMES, by_name)
        if p != c
    ]


def _candidates(
    names: dict[str, str],
    given: str | None,
    fits: Callable[[str], bool],
    ranks: tuple[set[str], ...],
    by_name: bool,
) -> list[str]:
    if given is not None:
        return [given] if given in names else []
    for known in ranks:
        if found := [name for name, short in names.items() if short in known and fits(name)]:
            return found
    return [] if by_name else [name for name in names if fits(name)]


def _may_be_cells(value: Value) -> bool:
    if isinstance(value, CellArray):
        return value.size > 0
    if isinstance(value, str) or value.ndim != 2 or max(value.shape) < 3 or not value.size:
        return False
    is_table = min(value.shape) > 2 or (len(value) <= 4 and value.shape[1] < 100)
    return is_table and bool((np.isnan(value) | (value == np.rint(value))).all())


def _describe(value: Value) -> str:
    if isinstance(value, CellArray):
        return f"{value.size} cells"
    return "text" if isinstance(value, str) else " x ".join(map(str, value.shape))
