"""Check and write the files of an [output] table."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._files import check_writable, write_csv
from vemstokes.cli.case.case import Case
from vemstokes.cli.case.formulas import at_time
from vemstokes.cli.case.results import Output
from vemstokes.cli.meshing import holds_flow
from vemstokes.cli.pictures import check_picture, save_picture
from vemstokes.cli.run.measures import PERIODIC_FACTS, check_wall
from vemstokes.errors import VemStokesError
from vemstokes.flow.particles.paths import Paths
from vemstokes.flow.results.flow import Flow
from vemstokes.io import write_checkpoint
from vemstokes.io.carried import scalars_of
from vemstokes.io.grid import check_name
from vemstokes.io.path_files import check_paths_file
from vemstokes.io.paths import boundary_path, data_name
from vemstokes.io.results import check_output
from vemstokes.mesh import Mesh
from vemstokes.mesh.lines import in_order

_LINE_COLUMNS = ("distance", "x", "y", "u", "v", "pressure", "vorticity")


def check_paths(cases: Sequence[Case]) -> None:
    """Raise if a file cannot be written, or two would have the same name."""
    taken: set[Path] = set()
    for case in cases:
        output = case.output
        for path in output.files:
            check_output(path, view=output.view, order=case.model.element[1])
        for path in output.pictures.values():
            check_picture(path)
        of_paths = case.particles.files if case.particles else ()
        for path in of_paths:
            check_paths_file(path)
        for path in [
            *_paths(output),
            *(each for file in of_paths for each in _with_data(file)),
            *([output.table] if output.table and case is cases[0] else []),
        ]:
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


def check_contents(case: Case, mesh: Mesh) -> None:
    """Raise if an output asks for what the mesh does not have."""
    output = case.output
    for name in output.fields:
        check_name(name)
    for _, where in output.wall_shears:
        check_wall(case, mesh, where.part(mesh))
    for number, line in enumerate(output.lines, 1):
        if (mesh.locate(np.linspace(line.start, line.end, line.samples, axis=1)) < 0).all():
            raise VemStokesError(f"output.line[{number}]: It lies wholly outside the mesh.")
    if output.fields.get("conforming_velocity") and output.view == "polygons":
        raise VemStokesError(
            'output.fields.conforming_velocity: It lives on triangles; set view = "exact".'
        )


def fields_of(output: Output, flow: Flow) -> dict[str, Any]:
    """Return the `fields` that writing the flow takes."""
    scalars = scalars_of(flow)

    def field(name: str, given: Any) -> Any:
        if isinstance(given, bool):
            return (scalars[name] if name in scalars else getattr(flow, name)) if given else None
        return at_time(given, flow.time or 0.0)

    return {name: field(name, given) for name, given in output.fields.items()}


def write_results(
    case: Case, flow: Flow, paths: Paths | None, done: Sequence[Path]
) -> Iterator[Path]:
    """Write all that shows a single flow, but for the files that are `done`; yield the files."""
    output, scalars = case.output, scalars_of(flow)
    if output.checkpoint and output.checkpoint not in done:
        write_checkpoint(output.checkpoint, flow, [paths] if paths else [])
        yield output.checkpoint
    for path in output.files:
        if path not in done:
            yield from flow.write(path, view=output.view, fields=fields_of(output, flow))
    for line in output.lines:
        at = flow.sample_line(line.start, line.end, line.samples)
        columns = [at.distance, *at.x, *at.velocity, at.pressure, at.vorticity]
        columns += [each.eval(at.x, flow.mesh.locate(at.x)) for each in scalars.values()]
        yield write_csv(line.path, [*_LINE_COLUMNS, *scalars], np.transpose(columns).tolist())
    for path, where in output.wall_shears:
        yield write_csv(path, ["x", "y", "wall_shear"], _shear_rows(flow, where.part(flow.mesh)))
    for kind, path in output.pictures.items():
        save_picture(path, kind, flow, paths)
        yield path
    if paths and case.particles:
        for path in case.particles.files:
            yield from paths.write(path)


def write_table(path: Path, name: str, summaries: Sequence[dict[str, Any]]) -> None:
    """Write a row for each run of a sweep over the constant `name`."""
    rows = [dict(_columns(name, each)) for each in summaries]
    header = list(dict.fromkeys(column for row in rows for column in row))
    write_csv(path, header, [[row.get(column) for column in header] for row in rows])


def with_companions(path: Path) -> Iterator[Path]:
    """Yield a result file, that of its boundary, and those with their arrays."""
    for each in (path, boundary_path(path)):
        yield from _with_data(each)


def _with_data(path: Path) -> Iterator[Path]:
    yield path
    if path.suffix.lower() in (".xdmf", ".xmf"):
        yield path.with_name(data_name(path))


def _paths(output: Output) -> Iterator[Path]:
    for path in output.files:
        yield from with_companions(path)
    yield from filter(None, (output.checkpoint, output.forces))
    yield from output.pictures.values()
    yield from (line.path for line in output.lines)
    yield from (path for path, _ in output.wall_shears)


def _shear_rows(flow: Flow, where: Any) -> list[list[float]]:
    """Return x, y and the shear. Boundary rows keep the order of `mesh.boundary_loops`."""
    mesh, (midpoints, shear) = flow.mesh, flow.wall_shear(where)
    edges, walk = (
        in_order(mesh, flow.walls.select(mesh, where))[0],
        np.concatenate(mesh.boundary_loops),
    )
    ranks = np.full(mesh.num_edges, len(walk))
    ranks[walk] = np.arange(len(walk))
    return list(np.transpose([*midpoints, shear])[np.argsort(ranks[edges], kind="stable")].tolist())


def _columns(name: str, run: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield a run's figures. A user's label never starts a cell, so no spreadsheet runs it."""
    figures = {"cells": run["mesh"]["cells"], "reynolds": run["reynolds"]["number"]}
    figures |= {key: run[key] for key in ("time", "unknowns", "dissipation") if key in run}
    for key in PERIODIC_FACTS:
        figures |= {f"{key}_{axis}": v for axis, v in zip("xy", run.get(key, ()), strict=False)}
    for label, part in run["boundaries"].items():
        figures |= {f"{key}_{label}": part[key] for key in ("flux", "mean_pressure")}
        figures |= {f"force_{axis}_{label}": f for axis, f in zip("xy", part["force"], strict=True)}
        figures |= {f"torque_{label}": part["torque"]} if "torque" in part else {}
    for label, section in run.get("sections", {}).items():
        name_of = f"section_{label}" if label in run["boundaries"] else label
        figures |= {f"{key}_{name_of}": value for key, value in section.items()}
    for number, point in enumerate(run.get("points", []), 1):
        values = zip(("u", "v", "pressure"), (*point["velocity"], point["pressure"]), strict=True)
        figures |= {f"{key}_point{number}": value for key, value in values}
    figures |= {f"error_{key}": error for key, error in run.get("errors", {}).items()}
    figures |= dict(_carried_columns(run))
    yield name, run["value"]
    yield from ((f"result_{key}" if key == name else key, value) for key, value in figures.items())


def _carried_columns(run: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, scalar in run.get("scalars", {}).items():
        yield from ((f"{key}_of_{name}", scalar[key]) for key in ("total", "mean"))
        sections = {f"section_{label}": part for label, part in scalar["sections"].items()}
        for label, part in (scalar["boundaries"] | sections).items():
            yield from ((f"{key}_of_{name}_{label}", value) for key, value in part.items())
        yield from ((f"value_of_{name}_point{n}", v) for n, v in enumerate(scalar["points"], 1))
    particles = dict(run.get("particles", {}))
    exits = particles.pop("exits", {})
    yield from ((f"particles_{key}", value) for key, value in particles.items())
    for label, part in exits.items():
        yield from ((f"particles_{key}_{label}", value) for key, value in part.items())
