"""Polygon meshes: topology, geometry, names, repair, generators and refinement."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vemstokes import plugins
from vemstokes._dolfinx import missing
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.curved.projections import circle
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.quality import Quality
from vemstokes.mesh.selection import Where

if TYPE_CHECKING:
    from vemstokes.mesh.domains.domain import Domain
    from vemstokes.mesh.generate.dual import create_dual
    from vemstokes.mesh.generate.rectangles import create_rectangle, create_unit_square
    from vemstokes.mesh.generate.voronoi import create_voronoi, from_voronoi
    from vemstokes.mesh.refinement.refine import refine

__all__ = [
    "Cells",
    "Domain",
    "Group",
    "Mesh",
    "Quality",
    "Where",
    "circle",
    "create_dual",
    "create_rectangle",
    "create_triangles",
    "create_unit_square",
    "create_voronoi",
    "from_gmsh",
    "from_meshio",
    "from_polymesher",
    "from_pyvista",
    "from_shapely",
    "from_voronoi",
    "read_domain",
    "refine",
    "to_meshio",
    "to_pyvista",
    "to_shapely",
]

# These load on first use, as a solve on a mesh from a file needs none of them.
_HOMES = {
    "Domain": "vemstokes.mesh.domains.domain",
    "create_dual": "vemstokes.mesh.generate.dual",
    "create_rectangle": "vemstokes.mesh.generate.rectangles",
    "create_unit_square": "vemstokes.mesh.generate.rectangles",
    "create_voronoi": "vemstokes.mesh.generate.voronoi",
    "from_voronoi": "vemstokes.mesh.generate.voronoi",
    "refine": "vemstokes.mesh.refinement.refine",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    # The conversions from and to other libraries live with their formats, and load on first use.
    if name in __all__:
        return plugins.conversion(name)
    raise missing(f"module {__name__!r}", name)


def __dir__() -> list[str]:
    return __all__
