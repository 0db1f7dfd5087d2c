"""Measure the figures of the validation page: range, balance, orders, cost and benchmarks.

python benchmarks/scalars.py
python benchmarks/scalars.py cost
"""

import sys
import time
from typing import Any

import numpy as np
import shapely
from numpy import cos, exp, pi, sin

import vemstokes as vs

CHANNEL = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("right")]
JUMP = vs.dirichletbc(lambda x: x[1] < 0.47, "left")


def stokes(mesh: vs.Mesh, order: int, bcs: Any) -> vs.Flow:
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs).solve()


def everywhere(scalar: Any) -> tuple[Any, Any]:
    """Return points all over the cells, their corners too, and the scalar there."""
    mesh = scalar.mesh
    shares = np.vstack([np.eye(3), np.random.default_rng(0).dirichlet([0.5] * 3, 40)])
    x = (shares @ mesh.points[mesh.triangles]).reshape(-1, 2).T
    return x, scalar.eval(x, np.repeat(mesh.triangle_cells, len(shares)))


def bounds() -> None:
    """A jump at the inlet, carried past a post: k = 1 to 4, and Peclet numbers from 1 to 1e7."""
    domain = shapely.box(0, 0, 3, 1) - shapely.Point(0.8, 0.55).buffer(0.2, 6)
    meshes = {
        "triangles": vs.mesh.create_rectangle(((0, 0), (3, 1)), (36, 12), "triangle"),
        "polygons": vs.mesh.create_voronoi(500, domain),
    }
    for name, mesh in meshes.items():
        found = []
        for flow in (stokes(mesh, order, CHANNEL) for order in range(1, 5)):
            for peclet in 10.0 ** np.arange(8):
                dye, one = (
                    vs.TransportProblem(flow, 1 / peclet, [inlet]).solve()
                    for inlet in (JUMP, vs.dirichletbc(1, "left"))
                )
                beyond = np.abs(everywhere(dye)[1] - 0.5).max() - 0.5
                drift = np.abs(everywhere(one)[1] - 1).max()
                found.append((beyond, abs(dye.flux() / dye.flux("right")), drift))
        beyond, lost, drift = np.max(found, axis=0)
        print(f"{name}: beyond the range {beyond:.2%}, lost {lost:.0e}, a constant off {drift:.0e}")


def orders() -> None:
    """The order in L2 from 16 to 32 cells a side, with no source, so that the limiter is on."""
    along = np.array([0.8, 0.6])
    for cells in ("triangle", "hexagon"):
        for diffusivity in (1, 1e-7):
            rate = -32 * diffusivity / (1 + np.sqrt(1 + 64 * diffusivity**2))

            def exact(x: Any, rate: float = rate) -> Any:
                return exp(rate * (along @ x)) * cos(4 * (0.6 * x[0] - 0.8 * x[1]))

            errors = np.zeros((2, 4))
            for i, order in np.ndindex(errors.shape):
                mesh = vs.mesh.create_unit_square(16 * 2**i, cell_type=cells)
                flow = stokes(mesh, order + 1, [vs.dirichletbc(along)])
                c = vs.TransportProblem(flow, diffusivity, [vs.dirichletbc(exact)]).solve()
                x, values = everywhere(c)
                errors[i, order] = np.sqrt(np.mean((values - exact(x)) ** 2))
            print(cells, diffusivity, "k = 1 to 4:", np.log2(errors[0] / errors[1]).round(2))


def layer() -> None:
    """Two streams in plug flow at Peclet 1,000, against their Fourier series."""
    plug = [vs.slipbc(), vs.dirichletbc((1, 0), "left"), vs.outflowbc("right")]
    meshes = {
        "regular": vs.mesh.create_rectangle(((0, 0), (2, 1)), (45, 22), "triangle"),
        "irregular": vs.mesh.create_triangles(shapely.box(0, 0, 2, 1), size=0.048),
    }
    waves, y = pi * np.arange(1, 400)[:, None], np.linspace(0, 1, 1001)
    rates = (1 - np.sqrt(1 + 4e-6 * waves**2)) / 2e-3
    for name, mesh in meshes.items():
        half = vs.dirichletbc(lambda x: x[1] < 0.5, "left")
        dye, misses = vs.TransportProblem(stokes(mesh, 2, plug), 1e-3, [half]).solve(), []
        for x in (0.25, 0.5, 1.0, 1.9):
            modes = 2 * sin(waves / 2) / waves * exp(rates * x) * cos(waves * y)
            misses.append(
                f"{np.abs(dye([x + 0 * y, y]) - 0.5 - modes.sum(0)).max():.2%} at x = {x}"
            )
        print(f"{mesh.num_cells} {name} triangles: largest error", ", ".join(misses))


def cost() -> None:
    """The time of a steady scalar over that of its Stokes flow; the least of five runs of each."""
    for cells, order in (("triangle", 1), ("triangle", 2), ("triangle", 3), ("hexagon", 2)):
        seconds = []
        for _ in range(5):
            mesh = vs.mesh.create_unit_square(70 if cells == "triangle" else 100, cell_type=cells)
            start = time.process_time()
            flow = stokes(mesh, order, CHANNEL)
            middle = time.process_time()
            vs.TransportProblem(flow, 1e-5, [JUMP]).solve()
            seconds.append((middle - start, time.process_time() - middle))
        of_flow, of_dye = np.min(seconds, axis=0)
        print(f"{mesh.num_cells} {cells}s, k = {order}: {of_dye / of_flow:.2f} flow solves")


def cavity() -> None:
    """Air in a square with a hot and a cold side, at k = 3 on 16 x 16 graded cells."""
    mesh = vs.mesh.create_unit_square(16).transformed(
        lambda x: x - 0.7 * sin(2 * pi * x) / (2 * pi)
    )
    V, sides = (
        vs.functionspace(mesh, ("NCVEM", 3)),
        [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")],
    )
    for rayleigh, published in ((1e4, 2.24475), (1e5, 4.52164), (1e6, 8.82513)):
        air: dict[str, Any] = {
            "viscosity": 0.71,
            "buoyancy": (0, 0.71 * rayleigh),
            "heat_bcs": sides,
        }
        nusselt = vs.BoussinesqProblem(V, **air).solve().temperature.flux("right")
        print(f"Ra {rayleigh:.0e}: Nu {nusselt:.5f}, published {published}")


if __name__ == "__main__":
    STUDIES = {study.__name__: study for study in (bounds, orders, layer, cost, cavity)}
    for chosen in sys.argv[1:] or STUDIES:
        print(STUDIES[chosen].__doc__)
        STUDIES[chosen]()
