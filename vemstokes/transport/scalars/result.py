"""A solved scalar, and all that follows from it."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property, read_only
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.report import Report
from vemstokes.mesh import Where
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.geometry import cell_geometry
from vemstokes.polynomials.quadrature import batches
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.crossings import Crossings


@dataclass(eq=False, repr=False)
class Scalar(Field):
    """A concentration or a temperature. It never changes, and it pickles.

    It is a field: call it with points, plot it, or give it as data to a form or to another problem.

    Attributes:
        flow: The flow that carries it; between two flows of a run, the later one.
        production: What the source adds in unit time, less what decays.
        accumulation: The rate at which `total` grows, as the time step has it; 0 if steady. It
            equals `production - flux()` to round-off.
        report: The size, residual and times of the solve.
        time: The time of an unsteady scalar, else None.
    """

    flow: Flow
    crossings: Crossings
    bounds: Bounds
    dofs: Floats
    datum: float  # what those count from
    production: float
    accumulation: float
    report: Report
    time: float | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)  # what a further step builds on

    _mend = "A result never changes; copy an array to work on it."

    @cached_property
    def total(self) -> float:
        """Its integral over the mesh."""
        values, weights = self._in_cells()
        return float(values @ weights)

    def flux(self, where: Where = None) -> float:
        """Return what is carried and diffused out through a boundary part, or across a line.

        A thin wall, or a line with a condition, counts what it takes from both sides. Across any
        other line the direction is that of `Flow.flux`. The flux through edges of the mesh is
        conserved to round-off; across a line that cuts cells, it is as accurate as the gradient.
        """
        return self.crossings.flux(self, where)

    def mean(self, where: Where = None) -> float:
        """Return the flow-weighted mean over a boundary part or a line: what a cup there collects.

        If no fluid crosses it, as at a wall, that is the plain mean. So it is with no `where`, over
        the whole mesh. Backflow counts against the rest. But if so much comes back that this gives
        no value between those on the line, both directions count alike.
        """
        values, weights = self._samples(where)
        if abs(weights.sum()) > 1e-6 * np.abs(weights).sum():
            mean = np.average(values, weights=weights)
            if values.min() <= mean <= values.max():
                return float(mean)
        return float(np.average(values, weights=np.abs(weights)))

    def mixing_index(self, where: Where = None) -> float:
        """Return 1 - deviation / greatest deviation: 0 if unmixed, and 1 if uniform.

        The standard deviation is weighted as `mean` is, but backflow always counts as flow. The
        greatest is that of a fluid with the same mean that holds only the two ends of the data:
        the least and the greatest of the boundary's values, ambient ones too, and of the start.
        """
        low, high = self.bounds.widened(0.0)
        if self.bounds.decays or not 0 < high - low < math.inf:
            raise VemStokesError(
                "A mixing index needs two different values to mix, from the boundary or from the "
                "start, and no source, decay or influx."
            )
        values, weights = self._samples(where)
        mean = np.average(values, weights=np.abs(weights))
        variance = np.average((values - mean) ** 2, weights=np.abs(weights))
        greatest = max((mean - low) * (high - mean), variance, 1e-12 * (high - low) ** 2)
        return 1 - math.sqrt(variance / greatest)

    def write(self, path: str | os.PathLike[str], **options: Any) -> list[Path]:
        """Write it beside its flow, with the options of `Flow.write`; return the files written."""
        flow = self.flow if self.time is None else self.flow.amended(time=self.time)
        if hasattr(type(flow), self.name) or self.name in vars(flow):
            raise VemStokesError(
                f"The flow has a {self.name} of its own. Give the scalar another name."
            )
        further = options.pop("fields", None) or {}
        named = {self.name: self, **further} if isinstance(further, Mapping) else further
        return flow.write(path, fields=named, **options)

    def like(self, name: str, coefficients: Floats) -> Field:
        """Return other polynomials on the same cells."""
        return Field(self.mesh, name, self.frames, np.ascontiguousarray(coefficients))

    def state(self, prefix: str = "") -> dict[str, Any]:
        """Return the arrays and scalars from which `from_state` restores it, given its flow."""
        entries = {
            **{name: getattr(self, name) for name in _PLAIN},
            **{each.name: getattr(self.crossings, each.name) for each in fields(Crossings)},
            "bounds": self.bounds.to_array(),
            "unknowns": self.report.unknowns,
            "residual": self.report.residual,
            **({} if self.time is None else {"time": self.time}),
            **self.extras,
        }
        return {prefix + name: read_only(value) for name, value in entries.items()}

    @classmethod
    def from_state(cls, flow: Flow, state: Mapping[str, Any], prefix: str = "") -> "Scalar":
        """Return the scalar that gave those entries of `state` that start with `prefix`."""
        rest = {k.removeprefix(prefix): v for k, v in state.items() if k.startswith(prefix)}
        take = rest.pop
        return cls(
            mesh=flow.mesh,
            frames=flow.velocity.frames,
            flow=flow,
            **{name: take(name) for name in _PLAIN},
            crossings=Crossings(*(take(each.name) for each in fields(Crossings))),
            bounds=Bounds.from_array(take("bounds")),
            report=Report(int(take("unknowns")), float(take("residual")), {}),
            time=take("time", None),
            extras=rest,
        )

    def _samples(self, where: Where) -> tuple[Floats, Floats]:
        return self._in_cells() if where is None else self.crossings.samples(self, where)

    def _in_cells(self) -> tuple[Floats, Floats]:
        """Return values at quadrature points, and the measure that each stands for."""
        geometry, values, weights = cell_geometry(self.mesh), [], []
        for batch in batches(geometry, 2 * self.degree):
            values.append(self.eval(batch.x, batch.cells))
            weights.append(batch.weights * geometry.areas[batch.cells])
        return np.concatenate(values), np.concatenate(weights)

    def __repr__(self) -> str:
        moment = "" if self.time is None else f" at t = {self.time:g}"
        return (
            f"<Scalar {self.name!r}{moment}: order {self.degree} on {self.mesh.num_cells} cells, "
            f"{self.report.unknowns} unknowns, residual {self.report.residual:.1e}>"
        )


_PLAIN = ("name", "coefficients", "dofs", "datum", "production", "accumulation")
