"""SolCx: buoyancy in a free-slip square whose right half is a million times stiffer."""

import numpy as np

import vemstokes as vs
from problems import Floats

VISCOSITIES = np.array([1.0, 1e6])


def modes(x: Floats | float, derivative: int) -> Floats:
    """Return a derivative of the four free profiles of psi / sin(pi y), and of the forced one."""
    rows = []
    for rate in (np.pi, -np.pi):
        wave = rate**derivative * np.exp(rate * x)
        rows += [wave, (x + derivative / rate) * wave]
    return np.array(
        [*rows, -(np.pi ** (derivative - 3)) / 4 * np.sin(np.pi * (x + derivative / 2))]
    )


def fit_profiles() -> Floats:
    """Return the weights of the `modes` on each side, from the wall and interface conditions."""
    rows, none = [], np.zeros(5)
    for derivative in (0, 2):
        rows += [(modes(0.0, derivative), none), (none, modes(1.0, derivative))]
    value, slope, curvature, third = (modes(0.5, derivative) for derivative in range(4))
    rows += [(value, -value), (slope, -slope)]
    for stress in (curvature + np.pi**2 * value, third - 3 * np.pi**2 * slope):
        rows.append((VISCOSITIES[0] * stress, -VISCOSITIES[1] * stress))
    table = np.array(rows)
    free = np.linalg.solve(table[:, :, :4].reshape(8, 8), -table[:, :, 4] @ (1 / VISCOSITIES))
    return np.column_stack([free.reshape(2, 4), 1 / VISCOSITIES])


def profile(x: Floats, derivative: int) -> Floats:
    weights = fit_profiles()[(x > 0.5).astype(int)].T
    return np.asarray(np.sum(weights * modes(x, derivative), axis=0))


def velocity(x: Floats) -> tuple[Floats, Floats]:
    return np.pi * profile(x[0], 0) * np.cos(np.pi * x[1]), -profile(x[0], 1) * np.sin(np.pi * x[1])


def pressure(x: Floats) -> Floats:
    viscous = VISCOSITIES[(x[0] > 0.5).astype(int)] * (
        profile(x[0], 3) - np.pi**2 * profile(x[0], 1)
    )
    return np.asarray((viscous - np.cos(np.pi * x[0])) * np.cos(np.pi * x[1]) / np.pi)


def errors(n: int, order: int) -> Floats:
    mesh = vs.mesh.create_unit_square(n).with_regions(
        {"soft": lambda x: x[0] < 0.5, "stiff": lambda x: x[0] > 0.5}
    )
    flow = vs.StokesProblem(
        vs.functionspace(mesh, ("NCVEM", order)),
        f=lambda x: (0, np.cos(np.pi * x[0]) * np.sin(np.pi * x[1])),
        bcs=[vs.slipbc()],
        viscosity=dict(zip(mesh.region_names, VISCOSITIES, strict=True)),
    ).solve()
    found = flow.errors(velocity, pressure)
    return np.array([found.velocity_l2, found.velocity_h1, found.pressure_l2])


if __name__ == "__main__":
    for order in (2, 3, 4):
        rates = np.log2(errors(16, order) / errors(32, order))
        print(f"k = {order}: orders of the L2, H1 and pressure errors {rates.round(2)}")
