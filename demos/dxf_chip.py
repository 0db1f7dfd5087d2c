"""From a DXF drawing of a microfluidic chip to its hydraulic resistance.

The chip is a channel with two bends and a field of posts. Its layers name the boundary. The check
is the drop in pressure along a bend, which is known exactly: Dean's flow between two circles.
"""

from pathlib import Path

import ezdxf
import numpy as np
import shapely

import vemstokes as vs

INNER, OUTER = 1.0, 2.0  # the radii of the bends, in mm
FLOW_RATE, VISCOSITY = 1e-6, 1e-3  # m^2/s and Pa s


def draw(path):
    """Save the drawing, as a CAD program would: in mm, with bulges for arcs and a block."""
    document = ezdxf.new()
    model = document.modelspace()
    walls = [  # x, y, and the bulge of the side that starts there; 1 is half a circle
        *[(-3, 0, 0), (6, 0, 1), (6, 4, 0), (0, 4, -1), (0, 6, 0), (9, 6, 0)],
        *[(9, 7, 0), (0, 7, 1), (0, 3, 0), (6, 3, -1), (6, 1, 0), (-3, 1, 0)],
    ]
    model.add_lwpolyline(walls, "xyb", close=True, dxfattribs={"layer": "walls"})
    model.add_line((-3, 0), (-3, 1), {"layer": "inlet"})
    model.add_line((9, 6), (9, 7), {"layer": "outlet"})
    document.blocks.new("post").add_circle((0, 0), 0.15)
    model.add_blockref("post", (2, 6.27), {"layer": "posts"}).grid((2, 8), (0.46, 0.7))
    document.saveas(path)


def solve(path, cells=1500):
    mesh = vs.mesh.create_voronoi(cells, vs.mesh.read_domain(path, scale=1e-3))
    bcs = [
        vs.dirichletbc((0, 0), ["walls", "posts"]),
        vs.inflowbc(FLOW_RATE, "inlet"),
        vs.outflowbc("outlet"),
    ]
    V = vs.functionspace(mesh, ("NCVEM", 3))
    return vs.StokesProblem(V, bcs=bcs, viscosity=VISCOSITY).solve()


def drops_in_the_bend(flow, angle=0.3):
    """Return the drop over the middle of the first bend, and its exact value."""
    ends = [6 + 2j + np.array([INNER, OUTER]) * np.exp(1j * each) for each in (-angle, angle)]
    before, after = (shapely.linestrings(1e-3 * z.real, 1e-3 * z.imag) for z in ends)
    a, b = 1e-3 * INNER, 1e-3 * OUTER
    conductance = (b**2 - a**2 - (2 * a * b * np.log(b / a)) ** 2 / (b**2 - a**2)) / 8
    exact = 2 * angle * VISCOSITY * FLOW_RATE / conductance
    return flow.mean_pressure(before) - flow.mean_pressure(after), exact


def main():
    Path("results").mkdir(exist_ok=True)
    draw("results/chip.dxf")
    flow = solve("results/chip.dxf")
    found, exact = drops_in_the_bend(flow)
    print(f"Resistance {flow.mean_pressure('inlet') / FLOW_RATE:.5g} Pa s / m^2")
    print(f"Drop in the bend {found:.6g} Pa; exactly {exact:.6g} Pa")
    assert abs(found / exact - 1) < 1e-3
    vs.plot.save("results/dxf_chip.png", vs.plot.speed(flow))


if __name__ == "__main__":
    main()
