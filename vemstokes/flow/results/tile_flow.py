"""A flow that is given by a continuous stream function on `mesh.tiles`.

With J the Jacobian of a tile's map, and w = 2 pi r on a revolved mesh and else 1, the fluid moves
in the reference triangle as dz/dt = curl(psi) / (J w). This is Piola's transform, so the velocity
is divergence-free and has no normal jump, whatever the tiles' shapes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vemstokes._arrays import Bools, Complexes, Floats, Ints
from vemstokes._frozen import Frozen, cached_property
from vemstokes._jit import in_threads, inner, kernel
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.mesh.curved.curves import as_complex
from vemstokes.polynomials.field import Field, as_points, cells_holding
from vemstokes.polynomials.lattice import (
    bernstein,
    bernstein_slopes,
    lattice,
    lattice_points,
    multinomials,
)
from vemstokes.polynomials.monomials import S_POWER, T_POWER, degree_of
from vemstokes.polynomials.tiles import (
    TileMaps,
    TileSides,
    check_one_to_one,
    clipped,
    cross,
    find_tiles,
    map_point,
)


class Motion(NamedTuple):
    """What kernels need to know of a `TileFlow`.

    Attributes:
        curls: (tiles, terms, 2), the factors of l0^i l1^j l2^k in curl(psi), by falling i and j.
        degree: Their i + j + k.
        girth: Its scalar product with x is w; it is zero in the plane.
    """

    maps: TileMaps
    curls: Floats
    degree: int
    girth: complex


@dataclass(eq=False, repr=False)
class TileFlow(Frozen):
    """That flow. It evaluates like a `Field` of the mesh, though it is no polynomial in x.

    Attributes:
        stream: (tiles, nodes), the Bernstein coefficients of psi less its value at the cell's first
            corner, in the order of `lattice`.
        tight_edges: The walls through which nothing flows.
        name: What it is called in files.
    """

    mesh: Mesh
    maps: TileMaps
    sides: TileSides
    stream: Floats
    tight_edges: Ints
    name: str = "conforming_velocity"

    num_components = 2
    _changeable = ("name",)

    @property
    def degree(self) -> int:
        """The degree of curl(psi) in the reference coordinates."""
        return degree_of(self.stream.shape[1]) - 1

    @cached_property
    def motion(self) -> Motion:
        """The flow as kernels take it."""
        check_one_to_one(self.mesh, self.maps)
        powers, axis = lattice(self.degree), self.mesh.radial_axis
        order = np.lexsort((-powers[:, 1], -powers[:, 0]))
        curls = self._curls() * multinomials(powers)[:, None]
        curls[~on_axis(self.mesh) @ powers.T == 0] = 0  # exactly, since they are divided by r
        girth = 0j if axis is None else 2 * np.pi * (1 + 0j, 1j)[axis]
        return Motion(self.maps, np.ascontiguousarray(curls[:, order]), self.degree, girth)

    def __call__(self, x: ArrayLike) -> Floats:
        """Return the velocity (2, n) at the points `x` (2, n)."""
        values = self.eval(x, cells_holding(self.mesh, as_points(x)))
        return values[:, 0] if np.ndim(x) == 1 else values

    def eval(self, x: ArrayLike, cells: ArrayLike) -> Floats:
        """Return the velocity in `cells[i]` at `x[:, i]`, and NaN where the cell is -1."""
        points, owners = as_complex(as_points(x).T), np.array(cells, dtype=np.int64, ndmin=1)
        if owners.shape != points.shape or (owners >= self.mesh.num_cells).any():
            raise VemStokesError(f"Give one cell below {self.mesh.num_cells} for each point.")
        values = self.at(*find_tiles(self.mesh, self.maps, owners.clip(0), points))
        return np.where(owners < 0, np.nan, values)

    rows = eval

    def at(self, tiles: Ints, z: Complexes) -> Floats:
        """Return the velocity (2, ...) at reference points of tiles; the two are broadcast."""
        shape = np.broadcast_shapes(np.shape(tiles), np.shape(z))
        tiles, z = np.broadcast_to(tiles, shape).flatten(), np.broadcast_to(z, shape).flatten()
        values = np.empty((2, len(z)))
        in_threads(_velocities, len(z), self.motion, tiles, z, values, share=20_000)
        return values.reshape(2, *shape)

    def gradient(self) -> Field:
        """Refuse, where a `Field` would give its gradient."""
        raise VemStokesError(
            "On a curved or revolved mesh the conforming velocity is no polynomial, and gives only "
            "its values. Use flow.velocity.gradient()."
        )

    def as_field(self) -> Field:
        """Return the velocity of a straight, plane mesh as polynomials on `mesh.triangles`."""
        corners, z = self.maps.corners, lattice_points(self.degree)
        arms = corners[:, 1:] - corners[:, :1]
        jacobians = np.stack([arms.real, arms.imag], axis=1)
        s, t = z.real[:, None] - 1 / 3, z.imag[:, None] - 1 / 3
        monomials = s ** S_POWER[: len(z)] * t ** T_POWER[: len(z)]
        curls = np.linalg.solve(monomials, bernstein(self.degree, z)) @ self._curls()
        piola = jacobians / np.linalg.det(jacobians)[:, None, None]
        return Field(
            Mesh(self.mesh.points, self.mesh.triangles, repair=False),
            self.name,
            np.ascontiguousarray(np.linalg.inv(jacobians), np.float64),
            np.ascontiguousarray(piola @ curls.transpose(0, 2, 1)),
        )

    def __repr__(self) -> str:
        return f"<Field {self.name!r}: 2-component, on {len(self.stream)} mapped triangles>"

    def _curls(self) -> Floats:
        """Return the Bernstein coefficients (tiles, nodes, 2) of (dpsi/deta, -dpsi/dxi)."""
        by_xi, by_eta = bernstein_slopes(self.degree + 1)
        rises = self.stream - self.stream[:, :1]
        return np.stack([rises @ by_eta.T, -rises @ by_xi.T], axis=2)


def on_axis(mesh: Mesh) -> Bools:
    """Return (tiles, 3): whether each corner lies on the axis of revolution."""
    tiles = mesh.tiles
    if mesh.radial_axis is None:
        return np.zeros(tiles.triangles.shape, dtype=bool)
    return np.asarray(tiles.points[tiles.triangles, mesh.radial_axis] == 0)


@inner
def reference_velocity(motion: Motion, tile: int, z: complex) -> complex:
    """Return dz/dt."""
    l0, l1, l2 = 1 - z.real - z.imag, z.real, z.imag
    u, v, term = 0.0, 0.0, 0
    for rest in range(motion.degree + 1):  # Horner's rule in l0, of Horner's rule in l1
        row_u, row_v, power = 0.0, 0.0, 1.0
        for _ in range(rest + 1):
            row_u = row_u * l1 + motion.curls[tile, term, 0] * power
            row_v = row_v * l1 + motion.curls[tile, term, 1] * power
            power, term = power * l2, term + 1
        u, v = u * l0 + row_u, v * l0 + row_v
    x, by_xi, by_eta = map_point(motion.maps, tile, z)
    weight = cross(by_xi, by_eta)
    if motion.girth != 0:
        weight *= x.real * motion.girth.real + x.imag * motion.girth.imag
    return complex(u / weight, v / weight)


@kernel
def _velocities(
    start: int, stop: int, motion: Motion, tiles: Ints, z: Complexes, out: Floats
) -> None:
    margin = 0.0 if motion.girth == 0 else 1e-14  # on the axis the velocity is a limit
    for i in range(start, stop):
        inside = clipped(z[i], margin, margin, margin)
        _, by_xi, by_eta = map_point(motion.maps, tiles[i], inside)
        rate = reference_velocity(motion, tiles[i], inside)
        velocity = rate.real * by_xi + rate.imag * by_eta
        out[0, i], out[1, i] = velocity.real, velocity.imag
