"""Step a case through time, saving as it goes."""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from vemstokes._timing import Stopwatch
from vemstokes.cli.case.case import Case, Time
from vemstokes.cli.run.measures import reported_parts
from vemstokes.cli.run.outcome import Outcome
from vemstokes.cli.run.outputs import fields_of, with_companions
from vemstokes.cli.run.particles import released
from vemstokes.cli.run.problems import initial_heat, initial_state, make_problem
from vemstokes.cli.run.scalars import in_steady_flow, in_unsteady_flow
from vemstokes.cli.run.steady import SteadySolver
from vemstokes.errors import VemStokesError
from vemstokes.flow.particles.paths import Paths
from vemstokes.flow.results.flow import Flow
from vemstokes.io import VTKFile, XDMFFile, read_checkpoint, write_checkpoint
from vemstokes.io.carried import paths_of, scalars_of
from vemstokes.io.force_log import ForceLog
from vemstokes.io.paths import boundary_path, plain_stem
from vemstokes.mesh import Mesh
from vemstokes.solvers.mpi import launched_rank

_SERIES = {".xdmf": XDMFFile, ".xmf": XDMFFile, ".pvd": VTKFile}


class _Recorder:
    """The files that grow during a run. Each is complete after every write.

    Attributes:
        saved: The time of the last save, or of the checkpoint that the run continues.
    """

    def __init__(self, case: Case, mesh: Mesh, continued: float | None) -> None:
        output, mode = case.output, "w" if continued is None else "a"
        paths = [path for path in output.files if path.suffix.lower() in _SERIES]
        self._output, self.saved = output, continued
        self._series = [_SERIES[p.suffix.lower()](p, mode, view=output.view) for p in paths]
        parts = reported_parts(case, mesh)
        self._logs = [ForceLog(output.forces, parts, mode)] if output.forces else []
        indexes = [each for path in paths for each in (path, boundary_path(path))]
        self.files = (
            *(each for path in paths for each in with_companions(path)),
            *(each.with_name(f"{plain_stem(each)}_steps") for each in indexes),
            *filter(None, (output.forces, output.checkpoint)),
        )
        if continued is not None:
            for series in self._series:
                series.discard_after(continued)
            for log in self._logs:
                log.discard_after(continued)

    def log(self, flow: Flow) -> None:
        for log in self._logs:
            log.write(flow)

    def save(self, flow: Flow, paths: Paths | None) -> None:
        for series in self._series:
            series.write_flow(flow, fields=fields_of(self._output, flow))
        if self._output.checkpoint:  # last, so that a restart never leaves a gap in the others
            write_checkpoint(self._output.checkpoint, flow, [paths] if paths else [])
        self.saved = flow.time


def march(case: Case, time: Time, mesh: Mesh, watch: Stopwatch) -> Outcome:
    """Return the outcome at the last time; `watch` times the output."""
    checkpoint = case.output.checkpoint
    if time.restart and checkpoint:
        flow, start = _continued_flow(checkpoint, case, mesh), None
    else:
        flow, start = initial_state(case), time.start
    begin = start if start is not None else getattr(flow, "time", None) or 0.0
    steps, seconds = 0, defaultdict[str, float](float)
    if time.steady_flow:
        # A checkpoint is there for its scalars, and is no guess for a flow that needs none.
        is_spare = isinstance(case.initial, Path) and not case.model.is_nonlinear
        steady = SteadySolver().solve(replace(case, initial=None) if is_spare else case, mesh).flow
        seconds.update(steady.report.seconds)
        flows = in_steady_flow(case, time, steady, flow, begin, watch)
    else:
        options = time.options | case.newton | initial_heat(case, flow)
        problem = make_problem(case, mesh)
        flows = problem.evolve(time.step, time.end, initial=flow, t_start=start, **options)
        flows = in_unsteady_flow(case, time, flows, flow, begin, watch)
    paths = paths_of(flow) if time.restart and case.particles else None
    interval = _interval(case, time, begin)
    continued = flow.time if time.restart else None
    recorder = _Recorder(case, mesh, continued) if launched_rank() == 0 else None
    try:
        for flow in flows:
            steps += 1
            for phase, spent in () if time.steady_flow else flow.report.seconds.items():
                seconds[phase] += spent
            now = flow.time or 0.0
            before, interval = interval, _interval(case, time, now)
            if recorder and case.particles:
                with watch.phase("particles"):
                    if paths:
                        paths = paths.advanced(flow)
                    else:  # the first flow stands for the step that led to it
                        paths = released(case.particles, flow, now - begin)
            if recorder:
                with watch.phase("output"):
                    recorder.log(flow)
                    if interval > before:
                        recorder.save(flow, paths)
    except KeyboardInterrupt as interrupt:
        if checkpoint and recorder and recorder.saved is not None:
            interrupt.args = (f"--restart continues from t = {recorder.saved:g}.",)
        raise
    if recorder and recorder.saved != flow.time:
        with watch.phase("output"):
            recorder.save(flow, paths)
    files = tuple(dict.fromkeys(filter(Path.exists, recorder.files))) if recorder else ()
    return Outcome(flow, dict(seconds), {"steps": steps}, files, paths)


def _interval(case: Case, time: Time, now: float) -> int:
    """Return how many intervals of output have passed, each `every` times the given step.

    They count from the start of the whole run, so that a restart saves at the same times.
    """
    slack = 1e-9 if "step_tolerance" in time.options else 1e-3
    return math.floor((now - (time.start or 0.0)) / time.step + slack) // case.output.every


def _continued_flow(path: Path, case: Case, mesh: Mesh) -> Flow:
    if not path.exists():
        raise VemStokesError(f"time.restart: There is no checkpoint {path} to continue from yet.")
    flow = read_checkpoint(path)
    fits = flow.mesh.has_cells_of(mesh) and flow.space.degree == case.model.element[1]
    held = {*scalars_of(flow), *(["particles"] if "particle_times" in flow.extras else [])}
    wanted = {each.name for each in (*case.scalars, case.heat) if each}
    if changed := sorted(held ^ (wanted | ({"particles"} if case.particles else set()))):
        raise VemStokesError(
            f"time.restart: Only one of the case and {path} has {changed[0]!r}. To start a new run "
            'from that checkpoint, write initial = { checkpoint = "..." } in [time].'
        )
    if flow.time is None or not fits:
        raise VemStokesError(
            f"time.restart: {path} is not from this run: it is steady, or has another mesh or "
            'order. To start a new run from it, write initial = { checkpoint = "..." } in [time].'
        )
    return flow
