"""What the conditions prescribe at one time, as moments on the edges."""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes._sparse_rows import SparseRows
from vemstokes.elements.protocol import edge_rule
from vemstokes.errors import VemStokesError
from vemstokes.fem.constraints import Constraints, Part
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.fem.data.inflow import unit_inflow
from vemstokes.fem.space import FunctionSpace, dofs_on_edges
from vemstokes.polynomials.edges import EdgeValues

_SCATTER = 2e-7  # of the integral of the speed: what single-precision coordinates can cause
_PANELS = (13, 127)
_SHIFT = 1e-12  # for chambers that pass flux only to each other, whose matrix is singular
_NAMES = {
    "dirichlet": "The boundary velocity",
    "inflow": "The flow rate",
    "slip": "The normal velocity",
    "outflow": "The outflow pressure",
    "traction": "The traction",
}


class BoundaryValues:
    """One reading of the conditions' data. The rows of moments follow `constraints.edges`.

    Args:
        space: The space.
        constraints: The conditions.
        time: The time, if they may depend on it.
        has_pressure: Whether the test functions are divergence-free.
    """

    def __init__(
        self, space: FunctionSpace, constraints: Constraints, time: float | None, has_pressure: bool
    ) -> None:
        self.constraints, self._space, self._has_pressure = constraints, space, has_pressure
        self._mesh, self._data = space.mesh, {}
        self.panels = 1  # of the quadrature on each edge; `velocity` takes more for rough data
        for part in constraints.parts:
            kind = part.condition.kind
            components = space.num_components if kind in ("dirichlet", "traction") else 1
            what = (
                "The boundary value" if kind == "dirichlet" and not has_pressure else _NAMES[kind]
            )
            self._data[part] = Coefficient(
                space.mesh,
                part.condition.value,
                components,
                what,
                time,
                uniform=part.condition.kind == "inflow",
            )

    @cached_property
    def velocity(self) -> Floats:
        """The moments of the prescribed velocity, (edges, k + 1, 2), and zero where there is none.

        What flows into a sealed chamber must flow out. A mismatch within the error of the
        quadrature is spread over the edges in proportion to their flux, so walls stay tight.
        """
        mesh, edges, moments = self._mesh, self.constraints.edges, self.velocity_moments(1)
        if not (self.constraints.is_sealed.any() and moments.any()):
            return moments
        lengths, normals = mesh.edge_measures[edges], mesh.edge_normals[edges]

        def fluxes_of(moments: Floats) -> Floats:
            return np.asarray(lengths * np.einsum("ed,ed->e", moments[:, 0], normals))

        if not fluxes_of(moments).any():
            return moments
        outflows = self._outflows()
        allowed = _SCATTER * (abs(outflows) @ (lengths * np.linalg.norm(moments, axis=(1, 2))))
        if (np.abs(outflows @ fluxes_of(moments)) > allowed).any():
            # Rough data, or a real net flux: finer rules tell which.
            coarse, fine = (self.velocity_moments(panels) for panels in _PANELS)
            error = (
                np.abs(fluxes_of(coarse - fine)) + np.abs(fluxes_of(moments - fine)) / _PANELS[0]
            )
            moments, allowed, self.panels = fine, allowed + abs(outflows) @ error, _PANELS[1]
        fluxes = fluxes_of(moments)
        net, gross = outflows @ fluxes, abs(outflows) @ np.abs(fluxes)
        if (np.abs(net) > allowed).any():
            worst = int(np.argmax(np.abs(net) - allowed))
            place = (
                f" of {mesh.describe_edges(edges[outflows.to_sparse()[[worst]].indices])}"
                if len(net) > 1
                else ""
            )
            raise VemStokesError(
                f"The boundary velocity has a net flux of {net[worst]:.6g} out of the domain"
                f"{place} ({(gross - net)[worst] / 2:.6g} in, {(gross + net)[worst] / 2:.6g} "
                "out), but the flow is incompressible. Balance the data, or open a part with "
                "vs.outflowbc."
            )
        if net.any():
            excess = _spread(outflows, np.abs(fluxes), net)
            moments[:, 0] -= (excess / np.where(lengths > 0, lengths, 1.0))[:, None] * normals
        return moments

    @cached_property
    def dofs(self) -> Floats:
        """The DOFs of a function that has the prescribed values, and is zero elsewhere."""
        space, dofs = self._space, np.zeros(self._space.dim)
        for part in self.constraints.of_kind("slip", "dirichlet", "inflow"):
            positions, to_dofs = edge_rule(space.operators.element)
            points = EdgeValues(self._mesh, part.edges, positions)
            values = self._velocity(part, points)
            dofs[dofs_on_edges(space, part.edges)] = points.functionals(to_dofs, values)
        return dofs

    @cached_property
    def ambient(self) -> Floats:
        """The pressure at one outflow edge of each chamber, or zero if it has none.

        A common level moves nothing, but its round-off would swamp a slow flow. So it is kept out
        of the solve, and added to the pressure afterwards.
        """
        chambers, ambient = self.constraints.chambers, np.zeros(len(self.constraints.is_sealed))
        for part in self.constraints.of_kind("outflow") if self._has_pressure else ():
            owners, first = np.unique(
                chambers[self._mesh.edge_cells[part.edges, 0]], return_index=True
            )
            middles = EdgeValues.middles(self._mesh, part.edges[first])
            ambient[owners] = self._data[part].on_edges(middles).ravel()
        return ambient

    def ambient_push(self, points: EdgeValues) -> Floats:
        """Return the force per length of the ambient pressure on edges, from both sides."""
        left, right = self._mesh.edge_cells[points.edges].T
        on_left, on_right = self.ambient[self.constraints.chambers[[left, right]]]
        return np.asarray((on_left - (right >= 0) * on_right)[:, None] * points.normals)

    @cached_property
    def traction(self) -> Floats:
        """The moments of the force per length on the fluid, less the ambient pressure's part."""
        space, edges = self._space, self.constraints.edges
        moments = np.zeros((len(edges), space.degree + 3, space.num_components))
        for part in self.constraints.of_kind("traction", "outflow"):
            points = EdgeValues.gauss(self._mesh, part.edges, space.degree + 4)
            values = self._data[part].on_edges(points)
            if part.condition.kind == "outflow":
                values = -values * points.normals
            if self.ambient.any():
                values = values + self.ambient_push(points)
            moments[self._rows(part)] = points.force_moments(values, space.degree + 3)
        return moments

    @cached_property
    def felt_traction(self) -> Floats:
        """The projection of the `traction` that the DOFs feel.

        Only on a flat mesh are its moments the first of the traction's.
        """
        mesh, count = self._mesh, len(self._space.operators.layout.trace)
        if mesh.is_flat or not self.traction.any():
            return self.traction[:, :count]
        points = EdgeValues.gauss(mesh, self.constraints.edges, self._space.degree + 4)
        return points.force_moments(points.expand_force(self.traction), count)

    @cached_property
    def load(self) -> Floats:
        """The work of the `traction` on each basis function; each edge counts on one process."""
        space, load = self._space, np.zeros(self._space.dim)
        if self.traction.any():
            is_own, trace = (
                space.operators.own_edges(self.constraints.edges),
                space.operators.layout.trace,
            )
            edges, moments = self.constraints.edges[is_own], self.felt_traction[is_own]
            work = trace.T @ moments * self._mesh.edge_measures[edges, None, None]
            np.add.at(load, dofs_on_edges(space, edges), work)
        return load

    def _rows(self, part: Part) -> Ints:
        return np.searchsorted(self.constraints.edges, part.edges)

    def _velocity(self, part: Part, points: EdgeValues) -> Floats:
        data, kind = self._data[part], part.condition.kind
        if kind != "inflow":
            return data.on_edges(points) * (points.normals if kind == "slip" else 1.0)
        return data.number() * unit_inflow(points, part.selected)

    def velocity_moments(self, panels: int) -> Floats:
        """Return those of `velocity` by one rule, as they are before any flux is balanced."""
        degree = self._space.degree
        moments = np.zeros((len(self.constraints.edges), degree + 1, 2))
        for part in self.constraints.of_kind("dirichlet", "inflow", "slip"):
            data = self._data[part]
            if data.may_jump or data.constant is None or data.constant.any():
                points = EdgeValues.gauss(self._mesh, part.edges, degree + 4, panels)
                moments[self._rows(part)] = points.moments(self._velocity(part, points), degree + 1)
        return moments

    def _outflows(self) -> SparseRows:
        """Return the matrix from the edges' fluxes to the net outflow of each sealed chamber."""
        constraints = self.constraints
        cells = self._mesh.edge_cells[constraints.edges]
        chambers = constraints.chambers[cells]
        counts = (cells >= 0) & constraints.is_sealed[chambers]
        counts[(cells[:, 1] >= 0) & (chambers[:, 0] == chambers[:, 1])] = False
        edge, side = np.nonzero(counts)
        shape = (len(constraints.is_sealed), len(cells))
        return SparseRows.of_entries(chambers[counts], edge, np.where(side, -1.0, 1.0), shape)


def _spread(outflows: SparseRows, sizes: Floats, net: Floats) -> Floats:
    """Return fluxes, in proportion to `sizes`, that give each chamber its `net` outflow."""
    gross = abs(outflows) @ sizes
    shifts = np.where(gross > 0, _SHIFT * gross, 1.0)
    if np.bincount(outflows.columns).max() > 1:  # an edge lies between two chambers
        from scipy.sparse import csc_matrix, diags
        from scipy.sparse.linalg import spsolve

        signs = outflows.to_sparse()
        shares = spsolve(csc_matrix(signs @ diags(sizes) @ signs.T + diags(shifts)), net)
    else:
        shares = net / (gross + shifts)
    return sizes * outflows.transposed(shares)
