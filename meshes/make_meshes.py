"""Make the sample meshes in this folder: `python meshes/make_meshes.py [folder]`."""

import sys
from pathlib import Path

import ezdxf
import gmsh
import numpy as np
import shapely

import vemstokes as vs

HERE = Path(__file__).parent


def write_untagged(path: Path, mesh: vs.Mesh) -> None:
    """Write only `Node` and `Element`, as PolyMesher does."""
    vs.write_mesh(path, vs.Mesh(mesh.points, vs.mesh.Cells(mesh.cell_offsets, mesh.cell_vertices)))


def make_cavity(folder: Path) -> None:
    """The unit square in 1,000 centroidal Voronoi cells."""
    write_untagged(folder / "cavity.mat", vs.mesh.create_voronoi(1000, seed=0, iterations=100))


def make_cylinder(folder: Path) -> None:
    """The channel of cylinder.geo in triangles, with named boundaries, in Gmsh's format 4.1."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(HERE / "cylinder.geo"))
        gmsh.model.mesh.generate(2)
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.write(str(folder / "cylinder.msh"))
    finally:
        gmsh.finalize()


def make_obstacle(folder: Path) -> None:
    """The same channel in 1,500 Voronoi cells, finest at the cylinder."""
    cylinder = shapely.Point(1, 0.5).buffer(0.15, quad_segs=12)
    mesh = vs.mesh.create_voronoi(
        1500,
        shapely.box(0, 0, 4, 1).difference(cylinder),
        seed=0,
        iterations=100,
        size=lambda x: np.minimum(0.1 * np.hypot(x[0] - 1, x[1] - 0.5) + 0.005, 0.07),
    )
    write_untagged(folder / "obstacle.mat", mesh)


def make_mixer(folder: Path) -> None:
    """A drawing in micrometres: two inlets meet in a T, and a channel 200 wide winds on."""
    document = ezdxf.new("R12")
    model = document.modelspace()
    walls = [  # x, y, and the bulge of the side that starts there; 1 is half a circle
        *[(0, -500, 0), (200, -500, 0), (200, 0, 0), (3000, 0, 1), (3000, 800, 0)],
        *[(1000, 800, -1), (1000, 1200, 0), (3600, 1200, 0), (3600, 1400, 0), (1000, 1400, 1)],
        *[(1000, 600, 0), (3000, 600, -1), (3000, 200, 0), (200, 200, 0), (200, 700, 0)],
        (0, 700, 0),
    ]
    model.add_polyline2d(walls, format="xyb", close=True, dxfattribs={"layer": "walls"})
    model.add_line((0, 700), (200, 700), {"layer": "dye"})
    model.add_line((0, -500), (200, -500), {"layer": "water"})
    model.add_line((3600, 1200), (3600, 1400), {"layer": "outlet"})
    document.saveas(folder / "mixer.dxf")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE
    target.mkdir(parents=True, exist_ok=True)
    for make in (make_cavity, make_cylinder, make_obstacle, make_mixer):
        make(target)
