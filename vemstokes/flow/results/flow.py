"""The result of a flow problem, and all that follows from it."""

import copy
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vemstokes import plugins
from vemstokes._arrays import Bools, Floats, Ints, join
from vemstokes._frozen import Frozen, cached_property, frozen_property, read_only
from vemstokes.elements.kwak_park.fluxes import net_outflow
from vemstokes.elements.schemes import scheme_named
from vemstokes.errors import VemStokesError, warn
from vemstokes.fem.averages import unit_cell_measure
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.space import FunctionSpace, field_of
from vemstokes.flow.particles.paths import Paths, trace
from vemstokes.flow.results import sections
from vemstokes.flow.results.conforming import conforming_flow
from vemstokes.flow.results.estimate import Balance, estimate_error
from vemstokes.flow.results.norms import Errors, pressure_errors, velocity_errors
from vemstokes.flow.results.positive import shear_rate
from vemstokes.flow.results.report import Report
from vemstokes.flow.results.stream import stream_function
from vemstokes.flow.results.tile_flow import TileFlow
from vemstokes.flow.results.walls import Walls, trace_moments
from vemstokes.mesh import Mesh, Where
from vemstokes.mesh.lines import in_order
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.field import Field, as_points


@dataclass(frozen=True)
class LineSamples:
    """Values at `n` points along a line; NaN where it is outside the mesh."""

    x: Floats
    distance: Floats
    velocity: Floats
    pressure: Floats
    vorticity: Floats


@dataclass(eq=False, repr=False)
class Flow(Frozen):
    """A solved flow. It never changes, and holds only plain arrays, so it pickles.

    Attributes:
        space: The velocity space.
        scheme: "robust" or "classical".
        stress: The form of the viscous term that was used, "gradient" or "symmetric".
        dofs: The virtual velocity, which is exactly divergence-free.
        velocity: Its projection onto polynomials, which is so only for k = 1.
        pressure: Of degree k - 1. Its mean is zero in each closed-off part that has no open edge.
        dissipation: The integral of 2 viscosity eps : eps + drag |u|^2.
        report: The size, residual and times of the solve.
        density: The problem's.
        time: The time of an unsteady flow, else None.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("right")]
        >>> flow = vs.StokesProblem(V, bcs=bcs).solve()
        >>> print(f"{flow.velocity((0.3, 0.5))[0]:.6f} {flow.force('top')[0]:.6f}")
        1.500000 6.000000
    """

    space: FunctionSpace
    scheme: str
    stress: str
    dofs: Floats
    velocity: Field
    pressure: Field
    dissipation: float
    report: Report
    density: float
    walls: Walls
    chambers: Ints  # a label for each cell: the parts that have a pressure level of their own
    is_sealed: Bools  # for each chamber, whether that level is arbitrary
    time: float | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)  # further entries of the state
    balance: Balance | None = None  # for the error estimate; a checkpoint has none

    _mend = "A result never changes; copy an array to work on it."

    @property
    def mesh(self) -> Mesh:
        """The mesh."""
        return self.space.mesh

    @cached_property
    def vorticity(self) -> Field:
        """dv/dx - du/dy."""
        return self.velocity.curl("vorticity")

    @cached_property
    def shear_rate(self) -> Field:
        """sqrt(2 eps : eps), projected onto degree k - 1 and kept from falling below zero."""
        return shear_rate(self.space, self.dofs)

    @cached_property
    def viscosity(self) -> Field:
        """The viscosity. That of a law is projected onto degree k - 1 and kept positive."""
        if self.has_solved_viscosity:
            return self.velocity.like("viscosity", np.array(self.extras["viscosity"]))
        if self.balance is None:
            raise VemStokesError(
                "A checkpoint holds the viscosity only if a law gave it. Use the problem's own."
            )
        return field_of(self.space, "viscosity", self.balance.viscosity)

    @property
    def has_solved_viscosity(self) -> bool:
        """Whether the shear rate or the temperature gave the viscosity, which is then written."""
        return "viscosity" in self.extras

    @cached_property
    def stream_function(self) -> Field:
        """psi, with u = (dpsi/dy, -dpsi/dx), and zero at the lowest-left boundary vertex.

        Its differences are fluxes, so on a revolved mesh it has 2 pi r u in place of u.
        """
        return stream_function(self.velocity, self.edge_fluxes)

    @cached_property
    def conforming_velocity(self) -> Field | TileFlow:
        """A pointwise divergence-free, normal-continuous velocity, on the cells' triangles.

        On a curved or revolved mesh it is no polynomial, and gives only its values.
        """
        return self.tile_flow.as_field() if self.mesh.is_flat else self.tile_flow

    @cached_property
    def tile_flow(self) -> TileFlow:
        """The conforming velocity in the reference coordinates of `mesh.tiles`."""
        return conforming_flow(self.stream_function, self.flux_moments(), self.walls.edges)

    @frozen_property
    def edge_fluxes(self) -> Floats:
        """The flux through each edge of the mesh, along `mesh.edge_normals`."""
        mesh = self.mesh
        means = self.space.operators.edge_moments(self.dofs, np.arange(mesh.num_edges))[:, 0]
        return np.asarray(np.einsum("ed,ed->e", means, mesh.edge_normals) * mesh.edge_measures)

    @frozen_property
    def mass_balance(self) -> Floats:
        """The net flux out of each cell, summed from `edge_fluxes`: round-off."""
        return net_outflow(self.mesh, self.edge_fluxes)

    @frozen_property
    def error_estimate(self) -> Floats:
        """An estimate of ||grad(u - velocity)|| on each cell; its 2-norm is that of the whole.

        A varying viscosity weights the square by viscosity / least viscosity; a law does not.
        Once it has been computed, `write` and checkpoints include it.
        """
        if "error_estimate" in self.extras:
            return np.asarray(self.extras["error_estimate"])
        if self.balance is None:
            raise VemStokesError(
                "The error estimate needs the problem's data, which a checkpoint does not hold. "
                "Use flow.error_estimate before saving the flow, or solve again."
            )
        return estimate_error(
            self.balance, self.space, self.dofs, self.velocity, self.walls, self.stress
        )

    @frozen_property
    def mean_velocity(self) -> Floats:
        """The mean (2,) over the mesh; if that is periodic, over the cell with its solid."""
        mesh = self.mesh
        measure = unit_cell_measure(mesh) if mesh.seams else mesh.cell_measures.sum()
        # As div u = 0, its integral is that of x u . n round the cell.
        points = EdgeValues.gauss(mesh, mesh.boundary_edges, self.space.degree + 1)
        moments = self.flux_moments()[mesh.boundary_edges, : self.space.degree]
        x = points.x.reshape(2, len(moments), len(points.positions), 1)
        total = np.einsum("ej,dej->d", moments, (points.force_rule(moments.shape[1]) @ x)[..., 0])
        total -= self.edge_fluxes[mesh.seams.edges] @ mesh.seams.shifts(mesh.seams.edges)
        return np.where(np.arange(2) == mesh.radial_axis, 0.0, total / measure)

    @property
    def driving_force(self) -> Floats:
        """The uniform force per volume (2,) that keeps a given `mean_velocity`; else zero.

        It is the fall of the mean pressure per length, which `pressure` leaves out.
        """
        return read_only(np.asarray(self.extras.get("driving_force", np.zeros(2))))

    def flux_moments(self) -> Floats:
        """Return (edges, k + 1): Legendre moments of the flux through each edge."""
        return self._normal_moments() * self.mesh.edge_measures[:, None]

    def flux(self, where: Where = None) -> float:
        """Return the flux out through a boundary part, or across a line.

        A Shapely line may run anywhere. The flux across it counts towards +x, or towards +y if its
        ends are level, and outwards if it is closed or lies on the boundary. A marker means the
        boundary edges that it finds, or else a line that at least one edge follows.
        """
        section = sections.select(self.mesh, where)
        return sections.flux(
            section, self.edge_fluxes, self.flux_moments, lambda: self.stream_function
        )

    def mean_pressure(self, where: Where = None) -> float:
        """Return the mean of the pressure over a boundary part, or along any line as for `flux`."""
        return sections.mean(sections.select(self.mesh, where), self.pressure)

    def force(self, where: Where = None) -> Floats:
        """Return the force (2,) that the fluid exerts on a boundary part or a thin wall.

        On a body of revolution it points along the axis.
        """
        points, traction = self._traction(self.walls.select(self.mesh, where))
        is_kept = np.arange(2) != self.mesh.radial_axis
        return np.where(is_kept, np.sum(traction * points.weights, axis=(1, 2)), 0.0)

    def torque(self, where: Where = None, about: ArrayLike = (0.0, 0.0)) -> float:
        """Return the counter-clockwise torque of that force about a point."""
        if self.mesh.radial_axis is not None:
            raise VemStokesError("An axisymmetric flow without swirl exerts no torque. Use force.")
        points, traction = self._traction(self.walls.select(self.mesh, where))
        arms = (points.x - as_points(about)[:, :1]).reshape(traction.shape)
        return float(np.sum((arms[0] * traction[1] - arms[1] * traction[0]) * points.weights))

    def wall_shear(self, where: Where = None) -> tuple[Floats, Floats]:
        """Return the midpoints (2, n) of a part's edges in order, and the shear stress (n,) there.

        It is the fluid's pull on the wall, in the direction of that order. On the boundary the
        fluid is then on the left. A thin wall runs towards +x, or else +y, and is pulled by the
        fluid on both sides.
        """
        edges, signs = in_order(self.mesh, self.walls.select(self.mesh, where))
        middles = EdgeValues.middles(self.mesh, edges)
        traction = middles.expand_force(self.walls.traction_on(self.mesh, edges))
        return middles.x, signs * np.sum(traction * middles.tangents, axis=(0, 2))

    def edge_shear(self, edges: Ints) -> Floats:
        """Return the mean of that shear stress over each of `edges`, along `mesh.edge_tangents`."""
        edges = np.atleast_1d(edges) if np.size(edges) else join([])
        means = self.walls.traction_on(self.mesh, edges)[:, 0]
        return np.asarray(np.sum(means * self.mesh.edge_tangents[edges], axis=1))

    def sample_line(self, start: ArrayLike, end: ArrayLike, n: int = 101) -> LineSamples:
        """Return the flow at `n` evenly spaced points from `start` to `end`.

        The result has the arrays `x`, `distance`, `velocity`, `pressure` and `vorticity`. The last
        three are NaN outside the mesh.
        """
        if not isinstance(n, int | np.integer) or n < 2:
            raise VemStokesError(f"A line needs two or more samples, not {n!r}.")
        x = np.linspace(as_points(start)[:, 0], as_points(end)[:, 0], n, axis=1)
        cells, distance = self.mesh.locate(x), np.linalg.norm(x - x[:, :1], axis=0)
        fields = (self.velocity, self.pressure, self.vorticity)
        return LineSamples(x, distance, *(each.eval(x, cells) for each in fields))

    def trace(
        self, x: ArrayLike | Where, t_end: float = math.inf, *, count: int | None = None
    ) -> Paths:
        """Return the paths of particles that move with the fluid, until they leave or `t_end`.

        They follow `conforming_velocity`, so none crosses a wall or is lost. An unsteady flow is
        taken as it is at its own time; `Paths.advanced` follows its changes.

        Args:
            x: The points (2, n) at which they start; or a part such as "inlet", across which they
                are spread with equal flux between them.
            t_end: For how long they move; backwards if it is negative. By default until they
                leave, and those that never do get an infinite time.
            count: How many start on a part, by default 100.

        Example:
            >>> import vemstokes as vs
            >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
            >>> bcs = [vs.dirichletbc(lambda x: (x[1] * (1 - x[1]), 0 * x[0]))]
            >>> vs.StokesProblem(V, bcs=bcs).solve().trace("left", count=3).times.round(2)
            array([5.21, 4.  , 5.21])
        """
        paths = trace(self, x, t_end, count)
        if self.time is not None and t_end != 0:
            warn(
                f"These paths hold the flow as it is at t = {self.time:g}. To follow its changes, "
                "start with t_end=0, and call paths.advanced(flow) at each step."
            )
        return paths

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

        def exact(name: str, data: Data, components: int) -> Coefficient:
            return Coefficient(self.mesh, data, components, f"The exact {name}", self.time or 0.0)

        given = (
            exact("velocity", velocity, 2),
            None if gradient is None else exact("gradient", gradient, 4),
        )
        found = velocity_errors(
            self.space, scheme_named(self.scheme), self.dofs, self.velocity, *given
        )
        if pressure is None:
            return Errors(*found, None, None)
        levels = self.chambers, self.is_sealed
        return Errors(
            *found,
            *pressure_errors(self.space, self.pressure, exact("pressure", pressure, 1), *levels),
        )

    def write(self, path: str | os.PathLike[str], **options: Any) -> list[Path]:
        """Write the flow for ParaView, and return the files written.

        Args:
            path: A .xdmf, .vtu, .vtk, .vtp or .pvd file.
            **options: `view`, which is "polygons", "continuous" or "exact"; `degree`, the parts
                into which the last two cut a triangle's side; `fields`, a dict of further data;
                and `boundary=False`, to leave out the file of the boundary's edges.

        Example:
            >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
            >>> flow = vs.StokesProblem(V, f=lambda x: (x[1], 0)).solve()
            >>> [path.name for path in flow.write("flow.vtu", view="exact")]
            ['flow.vtu', 'flow_boundary.vtu']
        """
        return list(plugins.conversion("write_flow")(path, self, **self._with_estimate(options)))

    def to_pyvista(self, **options: Any) -> Any:
        """Return the flow as a PyVista grid."""
        return plugins.conversion("flow_to_pyvista")(self, **self._with_estimate(options))

    def state(self) -> dict[str, Any]:
        """Return the arrays and scalars from which `from_state` restores the flow exactly."""
        space, report, walls = self.space, self.report, self.walls
        has_inner_walls = len(walls.edges) > len(self.mesh.boundary_edges)
        inner = {"wall_edges": walls.edges, "thin_walls": walls.thin, "chambers": self.chambers}
        entries = {
            "family": space.family,
            "degree": space.degree,
            "scheme": self.scheme,
            "stress": self.stress,
            "dofs": self.dofs,
            "frames": self.velocity.frames,
            "velocity": self.velocity.coefficients,
            "pressure": self.pressure.coefficients,
            "dissipation": self.dissipation,
            "unknowns": report.unknowns,
            "residual": report.residual,
            "wall_velocity": walls.velocity,
            "wall_traction": walls.traction,
            "sealed": self.is_sealed.astype(np.float64),
            "density": self.density,
            **(inner if has_inner_walls else {}),
            **({} if self.time is None else {"time": self.time}),
            **({"history": np.array(report.history)} if report.history else {}),
            **self.extras,
            **self._known_estimate(),
        }
        return {name: read_only(value) for name, value in entries.items()}

    @classmethod
    def from_state(cls, mesh: Mesh, state: Mapping[str, Any]) -> "Flow":
        """Return the flow that gave `state`."""
        rest = copy.deepcopy(dict(state))
        take, frames = rest.pop, rest.pop("frames")
        history = tuple(map(float, take("history", ())))
        edges, on_walls = take("wall_edges", mesh.boundary_edges), take("wall_velocity")
        # These stand in for the thin walls of a state that does not list them.
        at_rest = edges[(mesh.edge_cells[edges, 1] >= 0) & ~on_walls.any(axis=(1, 2))]
        return cls(
            FunctionSpace(mesh, str(take("family")), int(take("degree")), 2),
            str(take("scheme")),
            str(take("stress")),
            take("dofs"),
            Field(mesh, "velocity", frames, take("velocity")),
            Field(mesh, "pressure", frames, take("pressure")),
            float(take("dissipation")),
            Report(int(take("unknowns")), float(take("residual")), {}, history),
            float(take("density", 1.0)),
            Walls(edges, on_walls, take("wall_traction"), take("thin_walls", at_rest)),
            take("chambers", mesh.cell_components),
            take("sealed") > 0,
            float(take("time")) if "time" in rest else None,
            rest,
        )

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | self._known_estimate()

    def _known_estimate(self) -> dict[str, Floats]:
        is_known = "error_estimate" in vars(self) or "error_estimate" in self.extras
        return {"error_estimate": self.error_estimate} if is_known else {}

    def _with_estimate(self, options: dict[str, Any]) -> dict[str, Any]:
        fields = options.get("fields")
        if fields is None or isinstance(fields, Mapping):
            return {**options, "fields": {**self._known_estimate(), **(fields or {})}}
        return options

    def _traction(self, edges: Ints) -> tuple[EdgeValues, Floats]:
        """Return Gauss points on wall edges, and the traction there."""
        moments = self.walls.traction_on(self.mesh, edges)
        points = EdgeValues.gauss(self.mesh, edges, moments.shape[1] // 2 + 1)
        return points, points.expand_force(moments)

    def _normal_moments(self) -> Floats:
        """Return k + 1 moments of u . n on every edge: the DOFs', and one from the polynomials."""
        edges, degree = np.arange(self.mesh.num_edges), self.space.degree
        moments = trace_moments(self.velocity, edges)
        moments[:, :degree] = self.space.operators.edge_moments(self.dofs, edges)[:, :degree]
        moments[self.walls.edges] = self.walls.velocity
        return np.asarray(np.einsum("ejd,ed->ej", moments, self.mesh.edge_normals))

    def _repr_html_(self) -> str:
        return str(plugins.conversion("to_html")(self))

    def __repr__(self) -> str:
        moment = "" if self.time is None else f" at t = {self.time:g}"
        return (
            f"<Flow{moment}: order {self.space.degree} on {self.mesh.num_cells} cells, "
            f"{self.report.unknowns} unknowns, residual {self.report.residual:.1e}, "
            f"largest cell imbalance {np.abs(self.mass_balance).max():.1e}>"
        )
