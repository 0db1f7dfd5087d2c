"""Polygon meshes: topology, geometry, names, repair, generators and refinement."""

from vemstokes.mesh.cells import Cells
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.quality import Quality
from vemstokes.mesh.rectangles import create_rectangle, create_unit_square
from vemstokes.mesh.selection import Where
from vemstokes.mesh.voronoi import create_voronoi

__all__ = [
    "Cells",
    "Group",
    "Mesh",
    "Quality",
    "Where",
    "create_rectangle",
    "create_unit_square",
    "create_voronoi",
]
