"""What crosses the edges of a mesh, or any line: fluid, and a scalar with it."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints, join
from vemstokes._frozen import Frozen
from vemstokes.errors import VemStokesError
from vemstokes.flow.results import sections
from vemstokes.flow.results.crossing import Pieces
from vemstokes.mesh import Mesh, Where
from vemstokes.mesh.lines import orient
from vemstokes.polynomials.edges import EdgeValues, gauss
from vemstokes.polynomials.field import Field
from vemstokes.transport.scalars.currents import TIGHT


@dataclass(eq=False)
class Crossings(Frozen):
    """The fluxes of a scalar.

    Attributes:
        outflows: (edges, 2), what leaves the left and the right cell through each edge.
        traces: Legendre moments (edges, k + 1) of the scalar on each.
        fluxes: Those (edges, moments) of the fluid's flux along its normal.
        sinks: The interior edges that are thin walls or have a condition.
        velocity: The coefficients of the fluid's velocity, as a field has them.
        diffusive: Those of -diffusivity grad(c).
    """

    outflows: Floats
    traces: Floats
    fluxes: Floats
    sinks: Ints
    velocity: Floats
    diffusive: Floats

    def flux(self, scalar: Field, where: Where) -> float:
        """Return the flux of `scalar` across a section."""
        mesh, section = scalar.mesh, sections.select(scalar.mesh, where)
        left, right = self.outflows.T
        sinks = np.intersect1d(self.sinks, join(section.edges))
        if where is None:
            sinks = self.sinks
        edges, signs = self._oriented(mesh, [np.setdiff1d(e, sinks) for e in section.edges])
        total = left[edges] @ signs + np.sum(left[sinks] + right[sinks])
        for pieces in section.pieces:
            whole, signs, rest = _whole_edges(mesh, pieces)
            values, flows, _, diffused = self._on_pieces(scalar, rest)
            total += left[whole] @ signs + np.sum(values * flows + diffused)
        return float(total)

    def samples(self, scalar: Field, where: Where) -> tuple[Floats, Floats]:
        """Return values along a section, and the fluid's flux at each; if none, the measure."""
        mesh, section = scalar.mesh, sections.select(scalar.mesh, where)
        edges, signs = self._oriented(mesh, section.edges, branches=True)
        found = [self._on_edges(mesh, edges, signs)]
        for pieces in section.pieces:
            whole, signs, rest = _whole_edges(mesh, pieces)
            found += [self._on_edges(mesh, whole, signs), self._on_pieces(scalar, rest)[:3]]
        values, flows, weights = (
            np.concatenate(each, axis=None) for each in zip(*found, strict=True)
        )
        if np.abs(flows).sum() > TIGHT * np.abs(self.fluxes[:, 0]).max():
            return values, flows
        if not weights.any():
            raise VemStokesError(
                "The axis has no area to take a mean over. Sample the scalar there."
            )
        return values, weights

    def _oriented(
        self, mesh: Mesh, lines: list[Ints], branches: bool = False
    ) -> tuple[Ints, Floats]:
        signs = np.zeros(mesh.num_edges)
        for edges in (each for each in reversed(lines) if len(each)):
            if not branches or self.fluxes[edges].any():
                sections.check_no_branch(mesh, edges)
            signs[edges] = orient(mesh, edges)
        return np.flatnonzero(signs), signs[signs != 0]

    def _on_edges(self, mesh: Mesh, edges: Ints, signs: Floats) -> tuple[Floats, Floats, Floats]:
        """Return at Gauss points the scalar, the fluid's flux and the measure."""
        count = self.traces.shape[1] + self.fluxes.shape[1] // 2
        points = EdgeValues.gauss(mesh, edges, count)
        values, flows = (e[edges] @ points.legendre(e.shape[1]) for e in (self.traces, self.fluxes))
        return values, flows * points.rule(1) * signs[:, None], points.weights

    def _on_pieces(self, scalar: Field, pieces: Pieces) -> tuple[Floats, Floats, Floats, Floats]:
        """Return those, and what diffuses across; along an edge, the mean of its two sides."""
        velocity, diffusive = (scalar.like("", each) for each in (self.velocity, self.diffusive))
        (starts, ends), (nodes, shares) = pieces.ends, gauss(scalar.degree + velocity.degree)
        steps = (ends - starts).T[:, :, None]
        x = starts.T[:, :, None] + steps * nodes
        normals = np.array([steps[1], -steps[0]]) * shares
        if (axis := scalar.mesh.radial_axis) is not None:
            normals *= 2 * np.pi * np.abs(x[axis])

        def on_line(field: Field) -> Floats:
            sides = [field.rows(x.reshape(2, -1), np.repeat(c, len(nodes))) for c in pieces.cells]
            return np.reshape(np.mean(sides, axis=0), (field.num_components, *x.shape[1:]))

        flows, diffused = (
            np.sum(on_line(each) * normals, axis=0) for each in (velocity, diffusive)
        )
        is_tight = (pieces.edges >= 0) & (
            np.abs(self.fluxes[pieces.edges]).max(axis=1, initial=0.0)
            <= TIGHT * np.abs(self.fluxes[:, 0]).max()
        )
        return on_line(scalar)[0], flows * ~is_tight[:, None], np.hypot(*normals), diffused


def _whole_edges(mesh: Mesh, pieces: Pieces) -> tuple[Ints, Floats, Pieces]:
    """Return the edges that pieces cover, +1 for those that run their way, and the other pieces."""
    chords = np.diff(mesh.points[mesh.edges[pieces.edges]], axis=1)[:, 0]
    shares = np.sum((pieces.ends[1] - pieces.ends[0]) * chords, axis=1) / np.sum(chords**2, axis=1)
    is_whole = (pieces.edges >= 0) & (np.abs(np.abs(shares) - 1) < 1e-6)
    return pieces.edges[is_whole], np.sign(shares[is_whole]), pieces[~is_whole]
