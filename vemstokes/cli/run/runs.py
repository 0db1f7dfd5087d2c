"""Carry out cases: check all that can be checked, then solve, write and measure."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from vemstokes._files import remember_input
from vemstokes._timing import Stopwatch, logger
from vemstokes.cli.case.case import Case
from vemstokes.cli.meshing import build_mesh
from vemstokes.cli.run import outputs
from vemstokes.cli.run.measures import check_report, flow_facts, flow_measures, mesh_counts
from vemstokes.cli.run.outcome import Outcome
from vemstokes.cli.run.particles import check_particles, particle_measures, released
from vemstokes.cli.run.scalars import check_scalars, scalar_measures, with_steady_scalars
from vemstokes.cli.run.steady import SteadySolver, solve_adaptively
from vemstokes.cli.run.unsteady import march
from vemstokes.flow.memory import check_memory
from vemstokes.mesh import Mesh
from vemstokes.solvers.mpi import launched_rank, launched_size


def run_cases(cases: Sequence[Case]) -> list[dict[str, Any]]:
    """Return the summary of each case. Under MPI, only the first rank writes and measures."""
    _check_paths(cases)
    summaries, steady = [], SteadySolver()
    mesh: Mesh | None = None
    for number, case in enumerate(cases):
        start, watch = time.perf_counter(), Stopwatch()
        if case.setting:
            logger.info("Run %d of %d: %s = %g", number + 1, len(cases), *case.setting)
        if mesh is None or case.mesh != cases[number - 1].mesh:
            with watch.phase("mesh"):
                mesh = _mesh(case)
        check_report(case, mesh)
        outputs.check_contents(case, mesh)
        check_scalars(case, mesh)
        check_particles(case, mesh)
        if case.time:
            outcome = march(case, case.time, mesh, watch)
        else:
            outcome = solve_adaptively(case, mesh) if case.adapt else steady.solve(case, mesh)
            outcome = replace(outcome, flow=with_steady_scalars(case, outcome.flow, watch))
        summaries.append(_finish(case, outcome, watch, start) if launched_rank() == 0 else {})
        if case.setting and case.output.table and launched_rank() == 0:
            # After each run, so that nothing is lost if a later one fails.
            outputs.write_table(case.output.table, case.setting[0], summaries)
    return summaries


def _check_paths(cases: Sequence[Case]) -> None:
    for case in cases:  # so that an output is refused now if it would replace one of these
        for path in (getattr(case.mesh.source, "path", None), case.initial):
            if isinstance(path, Path):
                remember_input(path)
    if launched_rank() == 0:
        outputs.check_paths(cases)


def _mesh(case: Case) -> Mesh:
    check_size = partial(
        check_memory,
        degree=case.model.element[1],
        symmetric=not (case.model.is_nonlinear or case.heat),
        processes=launched_size(),
    )
    mesh = build_mesh(case.mesh, check_size)
    _check_paths([case])  # reading may have opened further files, such as an .xdmf's .h5
    return mesh


def _finish(case: Case, outcome: Outcome, watch: Stopwatch, start: float) -> dict[str, Any]:
    flow, paths = outcome.flow, outcome.paths
    if case.particles and not case.time:
        with watch.phase("particles"):
            paths = released(case.particles, flow, case.particles.end)
    with watch.phase("output"):
        files = [*outcome.files, *outputs.write_results(case, flow, paths, outcome.files)]
    with watch.phase("report"):
        measures = flow_measures(case, flow) | scalar_measures(case, flow)
        measures |= particle_measures(case, paths)
    own, total = watch.take(), time.perf_counter() - start
    seconds = {"mesh": own.pop("mesh", 0.0), **outcome.seconds, **own}
    return {
        **({"value": case.setting[1]} if case.setting else {}),
        "mesh": mesh_counts(flow.mesh),
        "equations": case.model.equations,
        **flow_facts(flow),
        **outcome.facts,
        **measures,
        "seconds": seconds | {"other": max(total - sum(seconds.values()), 0.0), "total": total},
        "files": list(map(str, files)),
    }
