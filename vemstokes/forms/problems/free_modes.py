"""Say why a matrix is singular, if a constant or a rigid motion is the cause."""

from collections.abc import Iterator

import numpy as np

from vemstokes._arrays import Floats, row_of_entries
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.fem.averages import Motion
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace, dofmap_of
from vemstokes.fem.subspace import Subspace
from vemstokes.forms.problems.spaces import Spaces

_FREE = 1e-9
_MOST_COMPONENTS = 20  # to look at


def free_mode(spaces: Spaces, matrices: CellMatrices) -> str | None:
    """Return sentences on what neither an unknown's conditions nor its equation hold, if any."""
    mesh = spaces.share.mesh
    for index, part in enumerate(spaces.parts):
        name = f"u[{index}]" if len(spaces.parts) > 1 else "u"
        for component, mode in _modes(spaces, index, matrices):
            edges = mesh.boundary_edges
            own = edges[mesh.cell_components[mesh.edge_cells[edges, 0]] == component]
            place = f" within {mesh.describe_edges(own)}" if mesh.num_components > 1 else ""
            what = "a constant" if part.space.num_components == 1 else f"a rigid motion, {mode},"
            return (
                f"The problem is singular: {what} can be added to {name}{place}. Prescribe {name} "
                f"on some part, or add a term such as c * inner({name}, v) * dx or * ds."
            )
    return None


def _modes(spaces: Spaces, index: int, matrices: CellMatrices) -> Iterator[tuple[int, Motion]]:
    part, total = spaces.parts[index], spaces.share.partition.sum
    mesh, at = part.mesh, spaces.unknowns.slices[index]
    weights = np.sqrt(total(np.abs(matrices.diagonal())))
    if part.space.operators.is_polynomial or not weights[at].all():
        return
    space = FunctionSpace(mesh, part.space.family, part.space.degree, part.space.num_components)
    dofmap, components = dofmap_of(space), np.empty(space.dim, dtype=np.int64)
    components[dofmap.indices] = mesh.cell_components[row_of_entries(dofmap.offsets)]
    centre, size = mesh.bounds.mean(axis=0), float(np.ptp(mesh.bounds, axis=0).max())
    free, shapes = Subspace(space, part.constraints).matrix, _rigid(space, centre, size)

    def resistance(mode: Floats) -> Floats:
        whole = np.zeros(len(weights))
        whole[at] = mode
        forces, held = total(matrices @ whole)[at], mode - free @ (free.T @ mode)
        return np.append(free.T @ (forces / weights[at]), held * weights[at])

    for component in np.flatnonzero(part.constraints.is_loose)[:_MOST_COMPONENTS].tolist():
        modes = shapes * (components == component)
        rows = np.array(list(map(resistance, modes))) / np.linalg.norm(modes * weights[at])
        for count in range(1, len(modes) + 1):  # so that a translation is named first
            mixes, sizes, _ = np.linalg.svd(rows[:count], full_matrices=False)
            if sizes[-1] < _FREE:
                yield component, _motion(np.pad(mixes[:, -1], (0, 3 - count)), centre, size)


def _rigid(space: FunctionSpace, centre: Floats, size: float) -> Floats:
    """Return the DOFs of 1; or of both unit translations, and a rotation of about their speed."""

    def rotation(x: Floats) -> Floats:
        return np.array([(centre[1] - x[1]) / size, (x[0] - centre[0]) / size])

    function, rows = Function(space), []
    for data in [1.0] if space.num_components == 1 else [(1.0, 0.0), (0.0, 1.0), rotation]:
        function.interpolate(data)  # type: ignore[arg-type]
        rows.append(function.array.copy())
    return np.array(rows)


def _motion(mix: Floats, centre: Floats, size: float) -> Motion:
    if not mix[2]:
        return Motion(tuple(mix[:2] * np.sign(mix[0] + 1e-3 * mix[1])))
    about = centre + size * np.array([-mix[1], mix[0]]) / mix[2]
    return Motion((0.0, 0.0), tuple(np.where(abs(about) < 1e-6 * size, 0.0, about)))
