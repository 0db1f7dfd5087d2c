"""STEP files, by the OpenCASCADE kernel of Gmsh. Their lengths arrive in millimetres."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from vemstokes._numbers import as_number
from vemstokes.errors import MeshError, warn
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
        with _faults_as_a_warning(path):  # unlike `merge`, this never takes the file for a script
            gmsh.model.occ.importShapes(str(path), highestDimOnly=False, format="step")
        gmsh.model.occ.synchronize()
        if gmsh.model.getEntities(3):
            _cut(gmsh.model, z)
        elif z is not None:
            raise MeshError("z= is the height of a section of solids, and this file has none.")
        return domain_of(gmsh.model, fluid, tolerance)


@contextmanager
def _faults_as_a_warning(path: Path) -> Iterator[None]:
    """Catch what OpenCASCADE prints. It skips what it cannot parse, and says so only there."""
    with TemporaryFile() as log:
        output = os.dup(1)
        try:
            os.dup2(log.fileno(), 1)
            yield
        finally:
            os.dup2(output, 1)
            os.close(output)
        log.seek(0)
        faults = re.findall(r"ERR \w+ *: ([\w ]+\w)", log.read().decode("ascii", "ignore"))
    if faults:
        warn(
            f"{path.name} is damaged ({', '.join(dict.fromkeys(faults)).lower()}), so parts of its "
            "shape may be missing. Look at the mesh, or export the file again."
        )


def _cut(model: Any, z: Any) -> None:
    """Replace the solids by their section at a height."""
    x0, y0, z0, x1, y1, z1 = model.getBoundingBox(-1, -1)
    span = f"from z = {round(z0, 6) + 0.0:g} to {round(z1, 6) + 0.0:g}"
    if z is None:
        raise MeshError(f"The file has solids, {span}. Give z=, the height of the section to take.")
    pad = max(x1 - x0, y1 - y0)
    rectangle, section = (x0 - pad, y0 - pad, as_number(z, "z"), 3 * pad, 3 * pad), []
    for solid in model.getEntities(3):  # together, those with a face in the plane can go missing
        plane = model.occ.addRectangle(*rectangle)
        section += model.occ.intersect([(2, plane)], [solid], removeTool=False)[0]
    if not section:
        raise MeshError(f"The plane z = {z:g} misses the solids, which run {span}.")
    model.occ.remove(model.getEntities(3))
    model.occ.remove([each for each in model.occ.getEntities(2) if each not in section], True)
    model.occ.synchronize()
