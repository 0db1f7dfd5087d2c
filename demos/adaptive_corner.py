"""Refine a mesh where it matters: at the re-entrant corner of an L, where the flow is singular.

`solve_adaptively` splits the cells with the largest estimated error until the estimate meets a
tolerance. This flow is known exactly, so the estimate can be compared with the true error.
"""

import numpy as np
import shapely

import vemstokes as vs

EXPONENT, OPENING = 0.54448373678246, 3 * np.pi / 2
L_SHAPE = shapely.box(-1, -1, 1, 1) - shapely.box(0, -1, 1, 0)


def stream_derivative(x, along_x, along_y):
    """Differentiate the stream function Re(a z^(e + 1) + b conj(z) z^e), of exponent e."""
    e, c = EXPONENT, np.cos(EXPONENT * OPENING)
    a, b = 1 + 1j * c / (1 + e), -1 + 1j * c / (1 - e)
    log_z = np.log((x[0] + 1j * x[1]) * np.exp(-0.5j * OPENING)) + 0.5j * OPENING

    def power(p, n):  # the derivative n of z^p, with the cut outside the domain
        return np.prod(p - np.arange(n)) * np.exp((p - n) * log_z)

    n, turn = along_x + along_y, 1j**along_y
    of_product = (x[0] - 1j * x[1]) * power(e, n) + (along_x - along_y) * power(e, n - 1)
    return np.real(turn * (a * power(e + 1, n) + b * of_product))


def velocity(x):
    return stream_derivative(x, 0, 1), -stream_derivative(x, 1, 0)


def gradient(x):
    xx, xy, yy = (stream_derivative(x, 2 - j, j) for j in range(3))
    return xy, yy, -xx, -xy


def problem(mesh, degree):
    V = vs.functionspace(mesh, ("NCVEM", degree))
    return vs.StokesProblem(V, bcs=[vs.dirichletbc(velocity)])


def solve(degree, tolerance):
    mesh = vs.mesh.create_voronoi(30, L_SHAPE)
    return vs.solve_adaptively(lambda mesh: problem(mesh, degree), mesh, tolerance)


def main():
    flow = solve(2, tolerance=0.02)
    last, error = flow.report.refinements[-1], flow.errors(velocity, gradient=gradient).velocity_h1
    print(f"{last.cells} cells: the estimate is {last.estimate:.4f}, and the error {error:.4f}")
    assert error < last.estimate < min(0.02, 2 * error)
    vs.plot.save("results/adaptive_corner.png", vs.plot.mesh(flow.mesh, labels=False))


if __name__ == "__main__":
    main()
