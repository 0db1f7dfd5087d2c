"""Convert meshes in memory, from and to those of other tools."""

from vemstokes.mesh.interop_gmsh import from_gmsh
from vemstokes.mesh.interop_meshio import from_meshio, to_meshio
from vemstokes.mesh.interop_polymesher import from_polymesher
from vemstokes.mesh.interop_pyvista import from_pyvista, to_pyvista

__all__ = ["from_gmsh", "from_meshio", "from_polymesher", "from_pyvista", "to_meshio", "to_pyvista"]
