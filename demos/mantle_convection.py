"""Convection in a planet's mantle: Blankenbach's benchmarks in a box, and then a whole annulus.

The rock creeps with no inertia, slides freely along its bounds, and is heated from below. In case
2a it is a thousand times stiffer when cold, so a lid forms on top.
"""

import warnings

import numpy as np
import ufl
from matplotlib import pyplot as plt
from numpy import cos, pi, sin

import vemstokes as vs

CASES = {"1a": 1.0, "2a": lambda T: 1000**-T}  # the viscosity
PUBLISHED = {"1a": (4.884409, 42.864947), "2a": (10.066, 480.4334)}  # Nusselt number, rms speed
CORE, SURFACE = 1.22, 2.22  # the Earth's radii, in depths of its mantle


def graded(s):
    """Crowd points of [0, 1] towards its ends, where the boundary layers are."""
    return s - 0.7 * sin(2 * pi * s) / (2 * pi)


def rms_speed(flow):
    return flow.errors((0, 0)).velocity_l2 / np.sqrt(flow.mesh.cell_measures.sum())


def box(case, cells=16, order=3):
    mesh = vs.mesh.create_unit_square(cells).transformed(graded)
    return vs.BoussinesqProblem(
        vs.functionspace(mesh, ("NCVEM", order)),
        bcs=[vs.slipbc()],
        viscosity=CASES[case],
        buoyancy=(0, 1e4),
        heat_bcs=[vs.dirichletbc(1, "bottom"), vs.dirichletbc(0, "top")],
        inertia=False,
    ).solve(initial_temperature=lambda x: 1 - x[1] + 0.1 * cos(pi * x[0]) * sin(pi * x[1]))


def ring(layers, spokes):
    radii, angles = (
        CORE + graded(np.linspace(0, 1, layers + 1)),
        np.arange(spokes) * 2 * pi / spokes,
    )
    points = radii[:, None, None] * np.column_stack([cos(angles), sin(angles)])
    inner = np.arange(layers * spokes).reshape(layers, spokes)
    ahead = np.roll(inner, -1, axis=1)
    cells = np.stack([inner, inner + spokes, ahead + spokes, ahead], axis=-1)
    middle = (CORE + SURFACE) / 2
    rims = {"core": lambda x: np.hypot(*x) < middle, "surface": lambda x: np.hypot(*x) > middle}
    circles = {"core": vs.mesh.circle((0, 0), CORE), "surface": vs.mesh.circle((0, 0), SURFACE)}
    mesh = vs.Mesh(points.reshape(-1, 2), cells.reshape(-1, 4))
    return mesh.with_boundaries(rims).with_curves(circles)


def annulus(rayleigh=1e5, layers=8, spokes=96, order=3):
    def four_plumes(x):
        height = np.hypot(*x) - CORE
        return 1 - height + 0.1 * cos(4 * np.arctan2(x[1], x[0])) * sin(pi * height)

    with warnings.catch_warnings():  # the whole ring could spin, and is taken not to
        warnings.filterwarnings("ignore", ".*rotation")
        return vs.BoussinesqProblem(
            vs.functionspace(ring(layers, spokes), ("NCVEM", order)),
            bcs=[vs.slipbc()],
            buoyancy=lambda x: rayleigh * x / np.hypot(*x),
            heat_bcs=[vs.dirichletbc(1, "core"), vs.dirichletbc(0, "surface")],
            inertia=False,
        ).solve(initial_temperature=four_plumes)


def nusselt_of_annulus(flow):
    return flow.temperature.flux("surface") * np.log(SURFACE / CORE) / (2 * pi)


def work_of_buoyancy(flow, rayleigh=1e5):
    x = ufl.SpatialCoordinate(flow.mesh)
    rising = ufl.dot(flow.velocity, x) / ufl.sqrt(ufl.dot(x, x))
    return rayleigh * vs.assemble_scalar(flow.temperature * rising * ufl.dx)


def main():
    flows = {case: box(case) for case in CASES}
    for (case, flow), tolerance in zip(flows.items(), (1e-4, 1e-3), strict=True):
        found = flow.temperature.flux("top"), rms_speed(flow)
        print(f"{case}: Nu {found[0]:.6f}, rms speed {found[1]:.5f}; published {PUBLISHED[case]}")
        assert np.allclose(found, PUBLISHED[case], rtol=tolerance)
    flows["annulus"] = flow = annulus()
    print(f"annulus: Nu {nusselt_of_annulus(flow):.4f}, rms speed {rms_speed(flow):.3f}")
    assert abs(flow.temperature.flux()) < 1e-10 * flow.temperature.flux("surface")
    assert abs(work_of_buoyancy(flow) / flow.dissipation - 1) < 1e-4

    figure, axes = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
    for ax, (case, flow) in zip(axes, flows.items(), strict=True):
        vs.plot.field(flow.temperature, ax=ax, cmap="RdBu_r", colorbar=case == "annulus")
        vs.plot.streamlines(flow, ax=ax, levels=8, background=False).set_title(case)
    vs.plot.save("results/mantle_convection.png", figure)


if __name__ == "__main__":
    main()
