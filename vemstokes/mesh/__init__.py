"""Polygon meshes: topology, geometry, names, repair, generators and refinement."""

from vemstokes.mesh.cells import Cells
from vemstokes.mesh.curves import circle
from vemstokes.mesh.dual import create_dual
from vemstokes.mesh.groups import Group
from vemstokes.mesh.interop import (
    from_gmsh,
    from_meshio,
    from_polymesher,
    from_pyvista,
    to_meshio,
    to_pyvista,
)
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.polygons import from_shapely, to_shapely
from vemstokes.mesh.quality import Quality
from vemstokes.mesh.rectangles import create_rectangle, create_unit_square
from vemstokes.mesh.refinement import refine
from vemstokes.mesh.selection import Where
from vemstokes.mesh.voronoi import create_voronoi, from_voronoi

__all__ = [
    "Cells",
    "Group",
    "Mesh",
    "Quality",
    "Where",
    "circle",
    "create_dual",
    "create_rectangle",
    "create_unit_square",
    "create_voronoi",
    "from_gmsh",
    "from_meshio",
    "from_polymesher",
    "from_pyvista",
    "from_shapely",
    "from_voronoi",
    "refine",
    "to_meshio",
    "to_pyvista",
    "to_shapely",
]
