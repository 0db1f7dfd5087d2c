"""Check and write the files of an [output] table."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._files import atomic_path, check_writable
from vemstokes.cli.case.case import Case
from vemstokes.cli.case.formulas import at_time
from vemstokes.cli.case.results import Output
from vemstokes.cli.meshing import holds_flow
from vemstokes.cli.pictures import check_picture, save_picture
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.flow import Flow
from vemstokes.io import write_checkpoint
from vemstokes.io.grid import check_name
from vemstokes.io.paths import boundary_path, data_name
from vemstokes.io.results import check_output
from vemstokes.mesh import Mesh


def check_paths(cases: Iterable[Case]) -> None:
    """Raise if a file cannot be written, or two would have the same name."""
    taken: set[Path] = set()
    for case in cases:
        output = case.output
        for path in output.files:
            check_output(path, view=output.view, order=case.model.element[1])
        for path in output.pictures.values():
            check_picture(path)
        for path in _paths(output):
            check_writable(path)
            if path.resolve() in taken:
                raise VemStokesError(
                    f"Two outputs would be written to {path}. Rename one; an .xdmf file also "
                    "takes the .h5 of the same name."
                )
            taken.add(path.resolve())
        old = output.checkpoint
        if old and old.is_file() and old.stat().st_size and not holds_flow(old):
            raise VemStokesError(f"Cannot write {old}: it exists, and is not a checkpoint.")


def check_contents(output: Output, mesh: Mesh) -> None:
    """Raise if an output asks for what the mesh does not have."""
    for name in output.fields:
        check_name(name)
    for _, where in output.wall_shears:
        where.edges(mesh)
    for number, line in enumerate(output.lines, 1):
        if (mesh.locate(np.linspace(line.start, line.end, line.samples, axis=1)) < 0).all():
            raise VemStokesError(f"output.line[{number}]: It lies wholly outside the mesh.")
    if output.fields.get("conforming_velocity") and output.view == "polygons":
        raise VemStokesError(
            'output.fields.conforming_velocity: It lives on triangles; set view = "exact".'
        )


def fields_of(output: Output, flow: Flow) -> dict[str, Any]:
    """Return the `fields` that writing the flow takes."""

    def field(name: str, given: Any) -> Any:
        if isinstance(given, bool):
            return getattr(flow, name) if given else None
        return at_time(given, flow.time or 0.0)

    return {name: field(name, given) for name, given in output.fields.items()}


def write_results(output: Output, flow: Flow, done: Sequence[Path]) -> Iterator[Path]:
    """Write all that shows a single flow, but for the files that are `done`; yield the files."""
    if output.checkpoint and output.checkpoint not in done:
        write_checkpoint(output.checkpoint, flow)
        yield output.checkpoint
    for path in output.files:
        if path not in done:
            yield from flow.write(path, view=output.view, fields=fields_of(output, flow))
    for line in output.lines:
        at = flow.sample_line(line.start, line.end, line.samples)
        columns = [at.distance, *at.x, *at.velocity, at.pressure, at.vorticity]
        yield _write_csv(line.path, "distance x y u v pressure vorticity", columns)
    for path, where in output.wall_shears:
        yield _write_csv(path, "x y wall_shear", _shear_along(flow, where.edges(flow.mesh)))
    for kind, path in output.pictures.items():
        save_picture(path, kind, flow)
        yield path


def with_companions(path: Path) -> Iterator[Path]:
    """Yield a result file, that of its boundary, and those with their arrays."""
    for each in (path, boundary_path(path)):
        yield each
        if path.suffix.lower() in (".xdmf", ".xmf"):
            yield each.with_name(data_name(each))


def _paths(output: Output) -> Iterator[Path]:
    for path in output.files:
        yield from with_companions(path)
    yield from filter(None, (output.checkpoint, output.forces))
    yield from output.pictures.values()
    yield from (line.path for line in output.lines)
    yield from (path for path, _ in output.wall_shears)


def _shear_along(flow: Flow, where: Any) -> list[Any]:
    """Return the columns x, y and shear, in the order of a walk along the boundary."""
    edges, walk = flow.mesh.select_edges(where), np.concatenate(flow.mesh.boundary_loops)
    order = np.searchsorted(edges, walk[np.isin(walk, edges)])
    midpoints, shear = flow.wall_shear(where)
    return [*midpoints[:, order], shear[order]]


def _write_csv(path: Path, header: str, columns: list[Any]) -> Path:
    with atomic_path(path) as scratch, scratch.open("w", newline="") as file:
        rows = np.transpose(columns).tolist()
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])
    return path
