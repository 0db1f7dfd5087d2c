"""Solve and measure the scalars of a case. They travel in the state of their flow."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

import vemstokes as vs
from vemstokes._timing import Stopwatch
from vemstokes.cli.case.carried import Species
from vemstokes.cli.case.case import Case, Time
from vemstokes.cli.interrupts import instant_stops
from vemstokes.cli.run.measures import reported_parts, reported_sections
from vemstokes.cli.run.problems import initial_scalar, solver_of_scalars, species_data
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.flow import Flow
from vemstokes.io.carried import scalars_of, with_carried
from vemstokes.mesh import Mesh


def check_scalars(case: Case, mesh: Mesh) -> None:
    """Raise before the flow is solved if a scalar names what the mesh does not have."""
    for species in case.scalars:
        species_data(species, mesh)


def with_steady_scalars(case: Case, flow: Flow, watch: Stopwatch) -> Flow:
    """Return the flow with the steady state of each scalar."""
    scalars = []
    for species in case.scalars:
        with watch.phase("scalars"), _located(species), instant_stops():
            scalars.append(_problem(case, species, flow, flow.mesh).solve())
    return with_carried(flow, scalars) if scalars else flow


def in_unsteady_flow(
    case: Case, time: Time, flows: Iterable[Flow], earlier: Any, begin: float, watch: Stopwatch
) -> Iterator[Flow]:
    """Yield the flows, each with the scalars at its time.

    `earlier` is what the flows start from at the time `begin`, such as a checkpoint.
    """
    control = {"step_tolerance": time.options.get("step_tolerance")}
    queues = [deque([earlier] if time.restart else []) for _ in case.scalars]
    runs: dict[str, Iterator[Any]] = {}
    for flow in flows:
        scalars = []
        for species, queue in zip(case.scalars, queues, strict=True):
            queue.append(flow)
            with watch.phase("scalars"), _located(species):
                if species.name not in runs:
                    problem = _problem(case, species, _drained(queue), flow.mesh)
                    initial = _initial(case, species, earlier)
                    runs[species.name] = problem.evolve(initial=initial, t_start=begin, **control)
                scalars.append(next(runs[species.name]))
        yield with_carried(flow, scalars) if scalars else flow


def in_steady_flow(
    case: Case, time: Time, flow: Flow, earlier: Any, begin: float, watch: Stopwatch
) -> Iterator[Flow]:
    """Yield the one flow at the time of each of the scalars' steps, with those."""
    runs = []
    for species in case.scalars:
        with watch.phase("scalars"), _located(species):
            start = {"initial": _initial(case, species, earlier), "t_start": begin}
            problem = _problem(case, species, flow, flow.mesh)
            runs.append(problem.evolve(time.step, time.end, **start, **time.options))
    while True:
        scalars = []
        for species, run in zip(case.scalars, runs, strict=True):
            with watch.phase("scalars"), _located(species):
                if (scalar := next(run, None)) is None:
                    return
            scalars.append(scalar)
        if case.particles:
            flow.tile_flow  # noqa: B018  (found once, for all the copies)
        yield with_carried(flow.amended(time=scalars[0].time), scalars)


def scalar_measures(case: Case, flow: Flow) -> dict[str, Any]:
    """Return the totals, fluxes, means and point values of each scalar, under "scalars"."""
    if not (scalars := scalars_of(flow)):
        return {}
    mesh, points = flow.mesh, np.reshape(case.report.points, (-1, 2)).T
    places = {"boundaries": reported_parts(case, mesh), "sections": reported_sections(case, mesh)}
    measures = {}
    for name, scalar in scalars.items():
        own = {"total": scalar.total, **_means(scalar, None), "unknowns": scalar.report.unknowns}
        for kind, wheres in places.items():
            own[kind] = {
                label: {"flux": scalar.flux(where), **_means(scalar, [where])}
                for label, where in wheres.items()
            }
        measures[name] = own | {"points": scalar(points).tolist()}
    return {"scalars": measures}


def _means(scalar: Any, where: Any) -> dict[str, Any]:
    means = {"mean": scalar.mean(where)}
    with suppress(VemStokesError):  # it has no two values to mix
        means["mixing_index"] = scalar.mixing_index(where)
    return means


def _problem(case: Case, species: Species, flows: Any, mesh: Mesh) -> Any:
    options = species_data(species, mesh) | solver_of_scalars(case)
    return vs.TransportProblem(flows, name=species.name, **options)


def _initial(case: Case, species: Species, earlier: Any) -> Any:
    start = initial_scalar(case, species, earlier)
    return 0.0 if start is None else start


def _drained(queue: deque[Flow]) -> Iterator[Flow]:
    while queue:
        yield queue.popleft()


@contextmanager
def _located(species: Species) -> Iterator[None]:
    """Say in any error which scalar it is about."""
    try:
        yield
    except VemStokesError as error:
        message = str(error).replace("bcs[", f"{species.origin}.bcs[")
        error.args = (f"{species.origin}: {message}",)
        raise
