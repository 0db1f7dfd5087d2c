"""The projections and the robust load on cells that are curved or revolved.

Only the meaning of an edge's moments changes, as `EdgeValues` says. Green's formula then gives a
rough gradient G~, which is no longer exact for polynomials. So Pi v is the polynomial p with the
least |G~(v - p)|^2 + S(v - p), and the gradient is G v = grad(Pi v) + G~(v - Pi v).

Cells with equally many sides are done together. In the subscripts, m is a cell, e a side, q a point
on it, j an edge moment, a and b polynomials, c and i components, d a derivative and v a DOF.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.elements.moments import Layout
from vemstokes.elements.projections import Projections, Weights
from vemstokes.mesh import Mesh
from vemstokes.polynomials.basis import CellBasis, basis_monomials, monomial_values
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.polynomials.monomials import PRODUCT, differentiate, dimension
from vemstokes.polynomials.potentials import split_off_gradients

_BATCH_ENTRIES = 1 << 19


@dataclass(frozen=True, eq=False)
class ShapedCells:
    """Some cells with equally many sides.

    Attributes:
        own: Their positions in the `basis`.
        edges: (cells, sides), with `signs` as in the mesh.
        components: Those of the space.
        over_radius: On a revolved mesh the means of q_a q_b / r, else None.
    """

    mesh: Mesh
    basis: CellBasis
    layout: Layout
    own: Ints
    edges: Ints
    signs: Ints
    components: int
    over_radius: Floats | None

    def fill_projections(
        self, fitting: Weights, weights: Weights, offsets: Ints, out: Projections
    ) -> None:
        """Fill in these cells' rows of `out`. All schemes fit Pi with the same weights."""
        (rough, exact), of_polynomials = self._gradients(), self._polynomial_dofs()
        identity = np.eye(of_polynomials.shape[1])
        roots = np.sqrt(self.basis.geometry.areas[self.own, None, None])
        norm = np.concatenate([roots * rough, self._weigh(fitting, identity + 0 * roots)], axis=1)
        q, r = np.linalg.qr(norm @ of_polynomials)
        elliptic = np.linalg.solve(r, q.swapaxes(1, 2) @ norm)
        missed = identity - of_polynomials @ elliptic
        gradient, weighted = exact @ elliptic + rough @ missed, self._weigh(weights, missed)

        rows, width, lower = self.rows, out.gradient.shape[1], dimension(self._degree - 1)
        out.elliptic[rows] = elliptic.swapaxes(1, 2)
        out.boundary_mean[rows] = out.elliptic[rows][:, :, :: dimension(self._degree)]
        out.gradient[rows] = gradient[:, :width].swapaxes(1, 2)
        if len(out.elliptic_gradient):
            out.elliptic_gradient[rows] = out.gradient[rows]
        if len(out.hoop):
            out.hoop[rows] = gradient[:, width:].swapaxes(1, 2)
        if len(out.divergence):  # that of G~, whose mean is the net flux
            parts = rough.reshape(len(rough), -1, lower, len(identity))
            out.divergence[rows] = (parts[:, 0] + parts[:, 3:].sum(axis=1)).swapaxes(1, 2)
        entries = offsets[self.own, None] + np.arange(identity.size)
        out.stabilisation[entries] = (weighted.swapaxes(1, 2) @ weighted).reshape(entries.shape)

    def robust_loads(self, known: Projections, forces: Floats) -> Floats:
        """Return (cells, DOFs, count) for `forces` as `fill_robust_loads` takes them."""
        basis, own, size, count = self.basis, self.own, forces.shape[1], forces.shape[2] // 2
        k, n = self._degree, dimension(self._degree)
        triangles = basis_monomials(basis, max(size, n), own)
        given = triangles[:, :size, :size].swapaxes(1, 2) @ (
            forces[own] if len(forces) > 1 else forces
        )
        fields = split_off_gradients(basis.geometry.frames[own], given)
        at_points = monomial_values(basis, own, self._x, fields.shape[1]).swapaxes(1, 2)
        potentials = (at_points @ fields[:, :, 2 * count :]).reshape(*self.edges.shape, -1, count)
        normals = self.mesh.edge_normals[self.edges] * self._shares[..., None]
        rule = self._points.force_rule(k).reshape(*self.edges.shape, k, -1)
        on_edges = (rule @ potentials)[:, :, :, None] * normals[:, :, None, :, None]

        lower, per_cell = dimension(k - 1), self.layout.per_cell
        means = basis.moments[own][:, PRODUCT[:n, : fields.shape[1]]]
        tests = (triangles[:, :n, :n] @ means @ fields).reshape(len(own), n, 3, count)
        direct = [
            on_edges.reshape(len(own), -1, count),
            tests[:, :per_cell, :2].reshape(len(own), -1, count),
        ]
        tests[:, :per_cell, :2] = 0.0
        beyond = known.elliptic[self.rows] @ tests[:, :, :2].swapaxes(1, 2).reshape(
            len(own), -1, count
        )
        pressures = known.divergence[self.rows] @ tests[:, :lower, 2]
        return np.asarray(np.concatenate(direct, axis=1) + beyond - pressures)

    @cached_property
    def rows(self) -> Ints:
        """The entries (cells, DOFs) of the space's DOF map."""
        count = self.edges.shape[1] * self._degree + self.layout.per_cell
        return np.asarray(
            self.components * self.layout.offsets[self.own, None]
            + np.arange(self.components * count)
        )

    @property
    def _degree(self) -> int:
        return len(self.layout.trace)

    @cached_property
    def _points(self) -> EdgeValues:
        return EdgeValues.gauss(self.mesh, self.edges.ravel(), self._degree + 2)

    @cached_property
    def _x(self) -> Floats:
        """The points on the sides, where the cells have them: (2, cells, sides * points)."""
        x = self._points.x.reshape(2, self.edges.size, -1)
        shifts = self.mesh.seams.shifts(self.edges.ravel()).T * (self.signs.ravel() < 0)
        return (x + shifts[:, :, None]).reshape(2, len(self.own), -1)

    @cached_property
    def _shares(self) -> Floats:
        """Each side's measure over the cell's, negative if its normal points in."""
        measures = self.signs * self.mesh.edge_measures[self.edges]
        return np.asarray(measures / self.basis.geometry.areas[self.own, None])

    @cached_property
    def _values(self) -> Floats:
        """The cell basis on the sides: (m, e, q, a)."""
        size = dimension(self._degree)
        values = basis_monomials(self.basis, size, self.own) @ monomial_values(
            self.basis, self.own, self._x, size
        )
        return np.asarray(values.swapaxes(1, 2).reshape(*self.edges.shape, -1, size))

    def _moments(self, rule: Floats, size: int) -> Floats:
        """Apply a `rule` (m e, j, q) to the turned polynomials: (m, e j i, c, a)."""
        units = np.eye(self.components)[:, :, None, None] + 0 * self._points.weights
        turns = np.array([self._points.turned(unit) for unit in units]).transpose(2, 1, 0, 3)
        turned = turns[:, None] * rule[:, :, None, None]
        moments = turned.reshape(*self.edges.shape, -1, rule.shape[2]) @ self._values[..., :size]
        return np.asarray(moments.reshape(len(self.own), -1, self.components, size))

    def _polynomial_dofs(self) -> Floats:
        """Return the DOFs of each polynomial: (m, v, c a)."""
        size, count, same = dimension(self._degree), len(self.own), np.eye(self.components)
        on_edges = self._moments(
            self._points.rule(self._degree) * self._points.shares[:, None], size
        )
        inside = np.einsum("ba,ic->bica", np.eye(self.layout.per_cell, size), same)
        inside = np.broadcast_to(
            inside.reshape(-1, *on_edges.shape[2:]),
            (count, len(inside) * len(same), *on_edges.shape[2:]),
        )
        return np.concatenate([on_edges, inside], axis=1).reshape(count, -1, len(same) * size)

    def _gradients(self) -> tuple[Floats, Floats]:
        """Return G~ (m, c d b, v), and the gradient of the polynomials (m, c d b, c a).

        A revolved vector has further rows, those of its hoop part u_r / r.
        """
        count, same, per_cell = len(self.own), np.eye(self.components), self.layout.per_cell
        size, lower = dimension(self._degree), dimension(self._degree - 1)
        triangles = basis_monomials(self.basis, size, self.own)
        slopes = differentiate(triangles, self.basis.geometry.frames[self.own])
        slopes = slopes @ np.linalg.inv(triangles[:, None, :lower, :lower])  # (m, a, d, b)

        normals = self._points.normals * self._shares.reshape(-1, 1)
        rule = self._points.force_rule(self._degree)
        on_edges = np.stack(
            [self._moments(rule * normal[:, None], lower) for normal in normals], axis=3
        )
        divergences = slopes[:, :lower, :, :per_cell].copy()  # of q_b e_d, against q_a
        if (radial := self.mesh.radial_axis) is not None:
            assert self.over_radius is not None
            divergences[:, :, radial] += self.over_radius[:, :lower, :lower][:, :, :per_cell]
        inside = -np.einsum("mbda,ic->maicdb", divergences, same)
        width = len(same) * 2 * lower
        parts = [
            on_edges.reshape(count, -1, width),
            inside.reshape(count, per_cell * len(same), width),
        ]
        rough = np.concatenate(parts, axis=1).swapaxes(1, 2)
        exact = np.einsum("madb,ic->mcdbia", slopes, same).reshape(count, width, -1)
        if self.over_radius is None or len(same) == 1:
            return rough, exact
        hoop = np.einsum("mab,i->mbia", self.over_radius, same[radial])
        rough_hoop = np.zeros((count, lower, rough.shape[2]))
        by_moment = hoop[..., :per_cell].swapaxes(2, 3).reshape(count, lower, 2 * per_cell)
        rough_hoop[:, :, rough.shape[2] - 2 * per_cell :] = by_moment
        return np.hstack([rough, rough_hoop]), np.hstack([exact, hoop.reshape(count, lower, -1)])

    def _weigh(self, weights: Weights, dofs: Floats) -> Floats:
        """Apply a stabilisation's weights to the rows of (m, v, n)."""
        (count, sides), k, per_cell = self.edges.shape, self._degree, self.layout.per_cell
        by_moment = dofs.reshape(count, sides * k + per_cell, -1)
        corners = self.basis.geometry.offsets[self.own, None] + np.arange(sides)
        on_edges = weights.edge @ by_moment[:, : sides * k].reshape(count, sides, k, -1)
        on_edges *= weights.sides[corners, None, None]
        inside, factors = by_moment[:, sides * k :], weights.cells[self.own]
        inside = factors @ inside if factors.shape[1] > 1 else factors * inside
        return np.hstack([on_edges.reshape(count, sides * k, -1), inside]).reshape(dofs.shape)


def over_radius(mesh: Mesh, basis: CellBasis, degree: int) -> Floats | None:
    """Return the cell means of q_a q_b / r, for degrees k and k - 1, if the mesh is revolved."""
    if (radial := mesh.radial_axis) is None:
        return None
    sizes = (dimension(degree), dimension(degree - 1))
    return weighted_mass(basis, lambda x, _: 1 / x[[radial]], 1, sizes, 2 * degree - 2)[:, 0]


def shaped_cells(
    mesh: Mesh, cells: Ints, basis: CellBasis, layout: Layout, components: int, means: Floats | None
) -> Iterator[ShapedCells]:
    """Yield those of `cells` that are curved or revolved, in batches; `means` are `over_radius`."""
    is_shaped = np.isin(cells, mesh.curved_cells) | (mesh.radial_axis is not None)
    sides = np.diff(basis.geometry.offsets) * is_shaped
    for count in np.unique(sides[is_shaped]):
        alike = np.flatnonzero(sides == count)
        entries = len(alike) * (2 * count * len(layout.trace) + basis.size) ** 2
        for own in np.array_split(alike, min(len(alike), 1 + entries // _BATCH_ENTRIES)):
            corners = mesh.cell_offsets[cells[own], None] + np.arange(count)
            sides_of = mesh.cell_edges[corners], mesh.cell_edge_signs[corners]
            yield ShapedCells(
                mesh,
                basis,
                layout,
                own,
                *sides_of,
                components,
                None if means is None else means[own],
            )
