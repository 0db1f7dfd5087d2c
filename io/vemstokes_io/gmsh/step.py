"""STEP files, by the OpenCASCADE kernel of Gmsh. Their lengths arrive in millimetres."""

from pathlib import Path
from typing import Any

from vemstokes._numbers import as_number
from vemstokes.errors import MeshError
from vemstokes.mesh.domains.domain import Domain
from vemstokes_io.gmsh.geometry import domain_of
from vemstokes_io.gmsh.session import own_model


def read_domain(
    path: Path, z: float | None = None, fluid: Any = None, tolerance: float | None = None
) -> Domain:
    """Read plane faces, or a section of solids; `vs.mesh.read_domain` documents the options."""
    if b"END-ISO-10303-21" not in path.read_bytes():
        raise MeshError(
            "This is no STEP file, or only the start of one: it has no END-ISO-10303-21."
        )
    with own_model("A STEP file", {}) as gmsh:
        # Unlike `merge`, this never takes the file for a script.
        gmsh.model.occ.importShapes(str(path), highestDimOnly=False, format="step")
        gmsh.model.occ.synchronize()
        if gmsh.model.getEntities(3):
            _cut(gmsh.model, z)
        elif z is not None:
            raise MeshError("z= is the height of a section of solids, and this file has none.")
        return domain_of(gmsh.model, fluid, tolerance)


def _cut(model: Any, z: Any) -> None:
    """Replace the solids by their section at a height."""
    x0, y0, z0, x1, y1, z1 = model.getBoundingBox(-1, -1)
    span = f"from z = {round(z0, 6) + 0.0:g} to {round(z1, 6) + 0.0:g}"
    if z is None:
        raise MeshError(f"The file has solids, {span}. Give z=, the height of the section to take.")
    pad = max(x1 - x0, y1 - y0)
    plane = model.occ.addRectangle(x0 - pad, y0 - pad, as_number(z, "z"), 3 * pad, 3 * pad)
    section = model.occ.intersect([(2, plane)], model.getEntities(3), removeTool=False)[0]
    if not section:
        raise MeshError(f"The plane z = {z:g} misses the solids, which run {span}.")
    model.occ.remove(model.getEntities(3))
    model.occ.remove([each for each in model.occ.getEntities(2) if each not in section], True)
    model.occ.synchronize()
