"""The result of a flow problem, and all that follows from it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vemstokes import plugins
from vemstokes._arrays import Floats, Ints
from vemstokes._data import Data
from vemstokes.elements.kwak_park.fluxes import net_outflow
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.data import as_data
from vemstokes.fem.space import FunctionSpace
from vemstokes.flow.data import at_time
from vemstokes.flow.results.conforming import conforming_velocity
from vemstokes.flow.results.norms import Errors, pressure_errors, velocity_errors
from vemstokes.flow.results.report import Report
from vemstokes.flow.results.sections import oriented_edges
from vemstokes.flow.results.stream import stream_function
from vemstokes.flow.results.walls import Walls, traces
from vemstokes.mesh import Mesh, Where
from vemstokes.polynomials.edges import legendre
from vemstokes.polynomials.field import Field, as_points


@dataclass(frozen=True)
class LineSamples:
    """Values at `n` points along a line; NaN where it is outside the mesh."""

    x: Floats
    distance: Floats
    velocity: Floats
    pressure: Floats
    vorticity: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Flow:
    """A solved flow.

    Attributes:
        space: The velocity space.
        scheme: "robust" or "classical".
        stress: The form of the viscous term that was used, "gradient" or "symmetric".
        dofs: The virtual velocity, which is exactly divergence-free.
        velocity: Its projection onto polynomials, which is so only for k = 1.
        pressure: Of degree k - 1. Its mean is zero in each component that has no open edge.
        dissipation: The integral of 2 viscosity eps : eps + drag |u|^2.
        report: The size, residual and times of the solve.
        time: The time of an unsteady flow, else None.
    """

    space: FunctionSpace
    scheme: str
    stress: str
    dofs: Floats
    velocity: Field
    pressure: Field
    dissipation: float
    report: Report
    _walls: Walls
    _sealed: Floats  # 1 for each component whose pressure level is arbitrary
    time: float | None = None
    _extra: Mapping[str, Any] = field(default_factory=dict)  # further entries of the state
    _estimator: Callable[["Flow"], Floats] | None = None  # it holds the problem's data

    @property
    def mesh(self) -> Mesh:
        """The mesh."""
        return self.space.mesh

    @cached_property
    def vorticity(self) -> Field:
        """dv/dx - du/dy."""
        rows = self.velocity.gradient()._coefficients
        return self.velocity._with("vorticity", rows[:, 2:3] - rows[:, 1:2])

    @cached_property
    def stream_function(self) -> Field:
        """psi, with u = (dpsi/dy, -dpsi/dx), and zero at the lowest-left boundary vertex."""
        return stream_function(self.velocity, self.edge_fluxes)

    @cached_property
    def conforming_velocity(self) -> Field:
        """A pointwise divergence-free, normal-continuous velocity, on the cells' triangles."""
        mesh, degree = self.mesh, self.space.degree
        moments = np.empty((mesh.num_edges, degree + 1, 2))
        inner = np.flatnonzero(mesh.edge_cells[:, 1] >= 0)
        moments[inner] = (traces(self.velocity, inner, 0) + traces(self.velocity, inner, 1)) / 2
        moments[inner, :degree] = self.space._operators.edge_moments(self.dofs, inner)[:, :degree]
        moments[mesh.boundary_edges] = self._walls.velocity
        normal_moments = np.einsum("ejd,ed->ej", moments, mesh.edge_normals)
        return conforming_velocity(self.stream_function, normal_moments)

    @cached_property
    def edge_fluxes(self) -> Floats:
        """The flux through each edge of the mesh, along `mesh.edge_normals`."""
        mesh = self.mesh
        means = self.space._operators.edge_moments(self.dofs, np.arange(mesh.num_edges))[:, 0]
        return np.asarray(np.einsum("ed,ed->e", means, mesh.edge_normals) * mesh.edge_lengths)

    @cached_property
    def mass_balance(self) -> Floats:
        """The net flux out of each cell, summed from `edge_fluxes`: round-off."""
        return net_outflow(self.mesh, self.edge_fluxes)

    @cached_property
    def error_estimate(self) -> Floats:
        """An estimate of ||grad(u - velocity)|| on each cell; its 2-norm is that of the whole.

        A varying viscosity weights the square by viscosity / least viscosity. Once it has been
        computed, `write` and checkpoints include it.
        """
        if "error_estimate" in self._extra:
            return np.asarray(self._extra["error_estimate"])
        if self._estimator is None:
            raise VemStokesError(
                "The error estimate needs the problem's data, which a checkpoint does not hold. "
                "Use flow.error_estimate before saving the flow, or solve again."
            )
        return self._estimator(self)

    def flux(self, where: Where = None) -> float:
        """Return the flux out through a boundary part, or across a line of interior edges.

        Across a line it counts towards +x, or towards +y if the line's ends are level.
        """
        edges, signs = oriented_edges(self.mesh, where)
        return float(np.sum(self.edge_fluxes[edges] * signs))

    def force(self, where: Where = None) -> Floats:
        """Return the force (2,) that the fluid exerts on a boundary part, from the residual."""
        edges = self.mesh.select_edges(where)
        return np.asarray(self.mesh.edge_lengths[edges] @ self._traction(edges)[:, 0])

    def torque(self, where: Where = None, about: ArrayLike = (0.0, 0.0)) -> float:
        """Return the counter-clockwise torque of that force about a point."""
        mesh, edges = self.mesh, self.mesh.select_edges(where)
        ends = mesh.points[mesh.edges[edges]] - as_points(about)[:, 0]
        traction = self._traction(edges)[:, :2]
        # The arm is linear along an edge: these are its two Legendre moments.
        arms = np.stack([ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 12**0.5], axis=1)
        arms = arms[:, : traction.shape[1]]
        turning = arms[..., 0] * traction[..., 1] - arms[..., 1] * traction[..., 0]
        return float(mesh.edge_lengths[edges] @ turning.sum(axis=1))

    def wall_shear(self, where: Where = None) -> tuple[Floats, Floats]:
        """Return the midpoints (2, n) of a part's edges, and the shear stress (n,) there.

        It is the fluid's pull on the wall, in the direction that has the fluid on its left.
        """
        mesh, edges = self.mesh, self.mesh.select_edges(where)
        traction = self._traction(edges)
        at_middle = legendre(traction.shape[1], np.array([0.5]))[:, 0] @ traction
        shear = np.einsum("ed,ed->e", at_middle, mesh.edge_tangents[edges])
        return mesh.points[mesh.edges[edges]].mean(axis=1).T, shear

    def edge_shear(self, edges: Ints) -> Floats:
        """Return the mean of that shear stress over each of the boundary `edges`."""
        means = self._traction(edges)[:, 0]
        return np.asarray(np.einsum("ed,ed->e", means, self.mesh.edge_tangents[edges]))

    def sample_line(self, start: ArrayLike, end: ArrayLike, n: int = 101) -> LineSamples:
        """Return the flow at `n` evenly spaced points from `start` to `end`."""
        if not isinstance(n, int | np.integer) or n < 2:
            raise VemStokesError(f"A line needs two or more samples, not {n!r}.")
        x = np.linspace(as_points(start)[:, 0], as_points(end)[:, 0], n, axis=1)
        cells, distance = self.mesh.locate(x), np.linalg.norm(x - x[:, :1], axis=0)
        fields = (self.velocity, self.pressure, self.vorticity)
        return LineSamples(x, distance, *(each.eval(x, cells) for each in fields))

    def errors(
        self, velocity: Data, pressure: Data | None = None, gradient: Data | None = None
    ) -> Errors:
        """Return the errors against an exact solution, which may depend on the time `t`.

        Args:
            velocity: The exact velocity.
            pressure: The exact pressure; its level is ignored where the problem leaves it free.
            gradient: The rows du/dx, du/dy, dv/dx, dv/dy. Left out, it comes from a projection of
                `velocity`, which is too rough for a singular solution, for thin, bent cells, and
                for errors under about 1e-8 at high order.
        """
        space = self.space
        velocity, pressure, gradient = (
            as_data(at_time(each, self.time or 0.0), self.mesh)
            for each in (velocity, pressure, gradient)
        )
        of_velocity = velocity_errors(
            space, self.scheme, self.dofs, self.velocity, velocity, gradient
        )
        if pressure is None:
            return Errors(*of_velocity, None, None)
        return Errors(*of_velocity, *pressure_errors(space, self.pressure, pressure, self._sealed))

    def write(self, path: str | os.PathLike[str], **options: Any) -> list[Path]:
        """Write the flow for ParaView, as .xdmf, .vtu or .vtk; return the files written."""
        return list(plugins.conversion("write_flow")(path, self, **self._with_estimate(options)))

    def to_pyvista(self, **options: Any) -> Any:
        """Return the flow as a PyVista grid."""
        return plugins.conversion("flow_to_pyvista")(self, **self._with_estimate(options))

    def state(self) -> dict[str, Any]:
        """Return the arrays and scalars from which `from_state` restores the flow exactly."""
        space, report = self.space, self.report
        return {
            "family": space.family,
            "degree": space.degree,
            "scheme": self.scheme,
            "stress": self.stress,
            "dofs": self.dofs,
            "frames": self.velocity._frames,
            "velocity": self.velocity._coefficients,
            "pressure": self.pressure._coefficients,
            "dissipation": self.dissipation,
            "unknowns": report.unknowns,
            "residual": report.residual,
            "wall_velocity": self._walls.velocity,
            "wall_traction": self._walls.traction,
            "sealed": self._sealed,
            **({} if self.time is None else {"time": self.time}),
            **({"history": np.array(report.history)} if report.history else {}),
            **self._extra,
            **self._known_estimate(),
        }

    @classmethod
    def from_state(cls, mesh: Mesh, state: Mapping[str, Any]) -> "Flow":
        """Return the flow that gave `state`."""
        rest = dict(state)
        take, frames = rest.pop, rest.pop("frames")
        history = tuple(map(float, take("history", ())))
        return cls(
            FunctionSpace(mesh, str(take("family")), int(take("degree")), 2),
            str(take("scheme")),
            str(take("stress")),
            take("dofs"),
            Field(mesh, "velocity", frames, take("velocity")),
            Field(mesh, "pressure", frames, take("pressure")),
            float(take("dissipation")),
            Report(int(take("unknowns")), float(take("residual")), {}, history),
            Walls(take("wall_velocity"), take("wall_traction")),
            take("sealed"),
            float(take("time")) if "time" in rest else None,
            rest,
        )

    def _known_estimate(self) -> dict[str, Floats]:
        is_known = "error_estimate" in vars(self) or "error_estimate" in self._extra
        return {"error_estimate": self.error_estimate} if is_known else {}

    def _with_estimate(self, options: dict[str, Any]) -> dict[str, Any]:
        fields = options.get("fields")
        if fields is None or isinstance(fields, Mapping):
            return {**options, "fields": {**self._known_estimate(), **(fields or {})}}
        return options

    def _traction(self, edges: Ints) -> Floats:
        return self._walls.traction[np.searchsorted(self.mesh.boundary_edges, edges)]

    def __repr__(self) -> str:
        moment = "" if self.time is None else f" at t = {self.time:g}"
        return (
            f"<Flow{moment}: order {self.space.degree} on {self.mesh.num_cells} cells, "
            f"{self.report.unknowns} unknowns, residual {self.report.residual:.1e}, "
            f"largest cell imbalance {np.abs(self.mass_balance).max():.1e}>"
        )
