"""Piecewise polynomials that can be evaluated anywhere in a mesh."""

from dataclasses import dataclass, replace

import numpy as np
import ufl
from numpy.typing import ArrayLike

from vemstokes import plugins
from vemstokes._arrays import Floats, Ints
from vemstokes._jit import in_threads, vector_kernel
from vemstokes._lanes import WIDTH, add_multiple, add_product, at, load, store, zeros
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.mesh.ufl_domain import MeshCoefficient, UflElement, ufl_domain
from vemstokes.mesh.wording import span
from vemstokes.polynomials.geometry import cell_geometry
from vemstokes.polynomials.monomials import degree_of, differentiate
from vemstokes.polynomials.quadrature import integrate


@dataclass(eq=False, repr=False)
class Field(MeshCoefficient):
    """A scalar or vector polynomial on each cell; it may jump between cells.

    Call it with points (2, n), or with one, for its values. It can be a coefficient in UFL forms,
    where four components make a 2 x 2 tensor.

    Attributes:
        name: What the field is called in files.
    """

    mesh: Mesh
    name: str
    frames: Floats  # each cell's own coordinates, as in `CellGeometry`
    coefficients: Floats  # (cells, components, n), of the monomials in those coordinates

    def __post_init__(self) -> None:
        shape = {1: (), 4: (2, 2)}.get(self.num_components, (self.num_components,))
        element = UflElement("field", self.degree, shape)
        super().__init__(ufl.FunctionSpace(ufl_domain(self.mesh), element))

    @property
    def degree(self) -> int:
        """The polynomial degree."""
        return degree_of(self.coefficients.shape[2])

    @property
    def num_components(self) -> int:
        """1 for a scalar, 2 for a vector."""
        return int(self.coefficients.shape[1])

    def __call__(self, x: ArrayLike) -> Floats:
        """Return the values at the points `x` (2, n): (n,) for a scalar, else (components, n)."""
        points = as_points(x)
        values = self.eval(points, cells_holding(self.mesh, points))
        return values[..., 0] if np.ndim(x) == 1 else values

    def eval(self, x: ArrayLike, cells: ArrayLike) -> Floats:
        """Return the polynomial of `cells[i]` at `x[:, i]`, and NaN where the cell is -1."""
        points, owners = as_points(x), np.array(cells, dtype=np.int64, ndmin=1)
        if owners.shape != points.shape[1:] or (owners >= self.mesh.num_cells).any():
            raise VemStokesError(f"Give one cell below {self.mesh.num_cells} for each point.")
        values = np.empty((self.num_components, len(owners)))
        polynomials = (self.mesh.cell_centroids, self.frames, self.coefficients, self.degree)
        in_threads(_evaluate, len(owners), *polynomials, points, owners, values, share=50_000)
        return values[0] if self.num_components == 1 else values

    def gradient(self) -> "Field":
        """Return the cell-wise gradient; a vector's has the rows du/dx, du/dy, dv/dx, dv/dy."""
        derivatives = differentiate(self.coefficients, self.frames)
        rows = derivatives.reshape(len(derivatives), -1, derivatives.shape[-1])
        return self.like(f"grad_{self.name}", rows)

    def cell_means(self) -> Floats:
        """Return the mean over each cell: (cells,) for a scalar, else (components, cells)."""
        integrals = integrate(cell_geometry(self.mesh), self.rows, self.degree)
        means = integrals.T / self.mesh.cell_measures
        return means[0] if self.num_components == 1 else means

    def rows(self, x: Floats, cells: Ints) -> Floats:
        """Return what `eval` does, with a row for a scalar too: the field as an `Integrand`."""
        return np.atleast_2d(self.eval(x, cells))

    def curl(self, name: str) -> "Field":
        """Return dv/dx - du/dy of a vector."""
        slopes = self.gradient().coefficients
        return self.like(name, slopes[:, 2:3] - slopes[:, 1:2])

    def like(self, name: str, coefficients: Floats) -> "Field":
        """Return other polynomials on the same cells."""
        return replace(self, name=name, coefficients=np.ascontiguousarray(coefficients))

    def _repr_html_(self) -> str:
        return str(plugins.conversion("to_html")(self))

    def __repr__(self) -> str:
        kind = "scalar" if self.num_components == 1 else f"{self.num_components}-component"
        return f"<Field {self.name!r}: {kind}, degree {self.degree}, {self.mesh.num_cells} cells>"


def cells_holding(
    mesh: Mesh, x: Floats, mend: str = "To get NaN there, call field.eval(x, mesh.locate(x))."
) -> Ints:
    """Return the cell of each of the points `x` (2, n), and refuse any outside the mesh."""
    cells = mesh.locate(x)
    if (cells < 0).any():
        first = x[:, np.argmin(cells)]
        raise VemStokesError(
            f"{np.count_nonzero(cells < 0)} of {len(cells)} points lie outside the mesh, the "
            f"first at ({first[0]:.9g}, {first[1]:.9g}). {span(mesh.bounds)} {mend}"
        )
    return cells


def as_points(x: ArrayLike) -> Floats:
    """Return `x`, one point or an array (2, n), as a fresh array (2, n)."""
    if isinstance(x, str) and x in ("+", "-"):
        raise VemStokesError("UFL's restrictions, jump and avg are not supported, and nor is dS.")
    try:
        points = np.array(x, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise VemStokesError("Points must be numbers, in an array of shape (2, n).") from None
    if points.ndim not in (1, 2) or len(points) != 2:
        hint = " Transpose it." if points.shape[1:] == (2,) else ""
        raise VemStokesError(f"Points must have the shape (2, n), not {points.shape}.{hint}")
    return points.reshape(2, -1)


@vector_kernel
def _evaluate(
    start: int,
    stop: int,
    centroids: Floats,
    frames: Floats,
    coefficients: Floats,
    degree: int,
    x: Floats,
    cells: Ints,
    out: Floats,
) -> None:
    """Use Horner's rule in t, of Horner's rule in s, on several points of a cell at once."""
    s, t, ones = np.empty(WIDTH), np.empty(WIDTH), np.ones(WIDTH)
    point, size = start, coefficients.shape[2]
    while point < stop:
        cell, count = max(cells[point], 0), 0
        while count < WIDTH and point + count < stop and cells[point + count] == cells[point]:
            dx, dy = (
                x[0, point + count] - centroids[cell, 0],
                x[1, point + count] - centroids[cell, 1],
            )
            s[count] = frames[cell, 0, 0] * dx + frames[cell, 0, 1] * dy
            t[count] = frames[cell, 1, 0] * dx + frames[cell, 1, 1] * dy
            count += 1
        all_s, all_t = load(at(s, 0), 0, count), load(at(t, 0), 0, count)
        one = add_multiple(
            zeros(), 1.0 if cells[point] >= 0 else np.nan, load(at(ones, 0), 0, count)
        )
        for component in range(len(out)):
            value, own = zeros(), at(coefficients, (cell * len(out) + component) * size)
            for t_power in range(degree, -1, -1):
                inner = zeros()
                for total in range(degree, t_power - 1, -1):
                    term = add_multiple(zeros(), own[total * (total + 1) // 2 + t_power], one)
                    inner = add_product(term, inner, all_s)
                value = add_product(inner, value, all_t)
            store(at(out, component * out.shape[1]), point, count, value)
        point += count
