"""Gmsh's .geo scripts. Reading one runs it, and a script can run any command."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode
from vemstokes.mesh.domains.domain import Domain
from vemstokes_io.gmsh.geometry import domain_of
from vemstokes_io.gmsh.session import own_model

IS_SCRIPT = True

_COMMENT_OR_TEXT = re.compile(r'(?s)("[^"]*")|//[^\n]*|/\*.*?\*/')


def read_domain(path: Path, fluid: Any = None, tolerance: float | None = None) -> Domain:
    """Run a script, and return its geometry; `vs.mesh.read_domain` documents the options."""
    _check_stays(path, set())
    # An exception in the middle of a file would leave its rest in Gmsh's parser for the next.
    with own_model("A .geo file", {"General.AbortOnError": 0}) as gmsh:
        gmsh.parser.clear()
        gmsh.logger.start()
        gmsh.parser.parse(str(path))
        gmsh.model.occ.synchronize()  # first, or the groups of its shapes would come out empty
        gmsh.model.geo.synchronize()
        errors = [each for each in gmsh.logger.get() if each.startswith("Error")]
        gmsh.logger.stop()
        if errors:
            raise MeshError(f"Gmsh stopped: {errors[0].removeprefix('Error: ')}.")
        if gmsh.model.getEntities(3):
            raise MeshError("The script makes volumes. A domain is one or more plane surfaces.")
        domain = domain_of(gmsh.model, fluid, tolerance)
    note = "Took the script's shapes and physical groups, not its mesh sizes or other options."
    return replace(domain, notes=(*domain.notes, note))


def _check_stays(path: Path, seen: set[Path]) -> None:
    """Refuse a script that would end this process, as Gmsh runs in it."""
    seen.add(path.resolve())
    code = _COMMENT_OR_TEXT.sub(lambda found: found[1] or " ", decode(path.read_bytes()))
    if re.search(r"\bExit\b", re.sub(r'"[^"]*"', "", code)):
        raise MeshError(
            f"{path.name} has the command Exit, which would end this program. Remove it."
        )
    for name in re.findall(r'\b(?:Include|Merge)\s*"([^"]*\.geo)"', code):
        if (other := path.parent / name).is_file() and other.resolve() not in seen:
            _check_stays(other, seen)
