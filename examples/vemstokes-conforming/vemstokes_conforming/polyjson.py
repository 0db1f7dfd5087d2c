"""A mesh as JSON: "points", "cells" that count from 0, and named lists of "boundaries" edges."""

import json
from pathlib import Path
from typing import Any

from vemstokes import MeshError
from vemstokes.mesh import Mesh


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the file. `Mesh` checks and repairs it, and `read_mesh` adds the path to any error."""
    content = json.loads(path.read_bytes())
    if not isinstance(content, dict) or not {"points", "cells"} <= content.keys():
        raise MeshError('The file must hold an object with "points" and "cells".')
    groups = content.get("boundaries", {})
    return Mesh(content["points"], content["cells"], edge_groups=groups, **mesh_options)
