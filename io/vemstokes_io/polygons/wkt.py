"""Well-known text. meshio's reader can take for ever on a truncated file, and has no exponents."""

import re
from typing import Any

import numpy as np

from vemstokes._arrays import offsets_of
from vemstokes.errors import MeshError
from vemstokes.mesh import Cells, Mesh
from vemstokes_io.common.text import parse_numbers


def read_wkt(text: str, **mesh_options: Any) -> Mesh:
    """Read each ring of a TIN, POLYHEDRALSURFACE or MULTIPOLYGON as a cell."""
    rings = re.findall(r"\(([^()]+)\)", text)
    if not rings or not re.match(r"\s*(TIN|POLYHEDRALSURFACE|MULTIPOLYGON)\b", text, re.IGNORECASE):
        raise MeshError("There is no TIN, POLYHEDRALSURFACE or MULTIPOLYGON with cells.")
    if text.count("(") != text.count(")"):
        raise MeshError("The file is truncated or damaged: its parentheses do not pair up.")
    offsets = offsets_of(np.array([ring.count(",") + 1 for ring in rings]))
    numbers = parse_numbers(" ".join(rings).replace(",", " "))
    if len(numbers) % offsets[-1]:
        raise MeshError("The file is damaged: its points differ in their number of coordinates.")
    corners = numbers.reshape(offsets[-1], -1)[:, :3]
    points, vertices = np.unique(corners, axis=0, return_inverse=True)
    open_rings = np.delete(vertices.ravel(), offsets[1:] - 1)
    if (corners[offsets[:-1]] != corners[offsets[1:] - 1]).any():
        raise MeshError("A ring does not end at the point where it starts.")
    return Mesh(points, Cells(offsets - np.arange(len(offsets)), open_rings), **mesh_options)
