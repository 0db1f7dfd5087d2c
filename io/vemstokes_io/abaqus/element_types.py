"""The shapes and faces of Abaqus's elements, from their names."""

import re

from vemstokes.errors import MeshError
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.shapes import Shape, corners_first, round_the_rim

# In each of these families, the digits that follow are the number of nodes.
_CELLS = re.compile(
    r"(?:CPS|CPEG?|CG?AXA?|DCC?AX|DCC?2D|AC2D|ACAX|EMC2D|COH2D|COHAX|WARP2D|FC2D"
    r"|M3D|SFM3D|R3D|F3D|DS|STRI|S)([346789])"
)
_VOLUMES = re.compile(r"(?:C3D|DCC?3D|AC3D|EC3D|EMC3D|FC3D|COH3D|Q3D|SC|CSS)(\d+)")
_LINES = re.compile(r"(?:T[23]D|RB?2D|RB3D|RAX|F2D|FAX|DCC?1D|AC1D|FP[23]D|ASI2D|ASIAX)([23])")
_BEAMS = re.compile(r"(?:B[23]|PIPE[23]|D?SAX|MG?AX|SFMG?AX)([123])")  # 2 is quadratic
_FITTINGS = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|D?GAP|DCOUP|JOINT|ITS")
_CORNERS_OF_VOLUMES = {6: 6, 15: 6, 8: 8, 20: 8, 27: 8}
_FACES_OF_VOLUMES: dict[int, list[tuple[int, ...]]] = {
    6: [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)],
    8: [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
}


def element_shape(name: str) -> Shape:
    """Return the shape of an element type. Springs, masses and the like have no extent."""
    kind = name.upper()
    if found := _CELLS.match(kind):
        size = int(found[1])
        return corners_first(2, 3 if size in (3, 6, 7) else 4, size)
    if found := _VOLUMES.match(kind):
        size = int(found[1][:3])
        if size not in _CORNERS_OF_VOLUMES:
            raise volume_error(f", of the type {name[:20]}")
        return corners_first(3, _CORNERS_OF_VOLUMES[size], size)
    if found := _LINES.match(kind):
        return round_the_rim(2, int(found[1]))
    if found := _BEAMS.match(kind):
        return round_the_rim(2, 3 if found[1] == "2" else 2)
    if _FITTINGS.match(kind):
        return Shape(0, 0, ())
    raise MeshError(
        f"The element type {name[:20]!r} is not read. Change it to a plane one with the same "
        "nodes, such as CPS3, CPS4, CPS6 or CPS8."
    )


def faces_of(shape: Shape) -> list[tuple[int, ...]]:
    """Return which of its corners the faces S1, S2, ... of a cell or volume have."""
    count = len(shape.corners)
    if shape.dimension == 3:
        return _FACES_OF_VOLUMES[count]
    return [(i, (i + 1) % count) for i in range(count if shape.dimension == 2 else 0)]
