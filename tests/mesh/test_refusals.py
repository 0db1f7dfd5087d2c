"""Invalid meshes are refused with their cause and cell."""

import numpy as np
import pytest

import vemstokes as vs

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], dtype=float)
TWO = [[0, 1, 2, 3], [4, 5, 6, 7]]
STAR = [(np.cos(a), np.sin(a)) for a in np.arange(5) * 4 * np.pi / 5]
FAN = [
    (0, 0),
    *[(r * np.cos(2 * k), r * np.sin(2 * k)) for k, r in enumerate(np.linspace(1, 2, 6))],
]

INVALID = {
    "bow tie": (SQUARE, [[0, 2, 1, 3]], "Cell 0, .* self-intersecting"),
    "pentagram": (STAR, [range(5)], "Cell 0, .* self-intersecting"),
    "spike": ([*SQUARE, (2, 0)], [[0, 4, 1, 2, 3]], "Cell 0, .* self-intersecting"),
    "pinched": ([*SQUARE, (0.5, 0.5)], [[0, 1, 4, 2, 3, 4]], "Cell 0, .* self-intersecting"),
    "collinear": ([*SQUARE, (0.3, 0)], [[0, 2, 3], [0, 4, 1]], "Cell 1, .* zero area"),
    "two vertices": (SQUARE, [[0, 1, 2], [0, 2, 2]], "Cell 1 has zero area"),
    "one vertex": (SQUARE, [[0, 1, 2], [3, 3, 3]], "Cell 1 has zero area"),
    "empty cell": (SQUARE, [[0, 1, 2], []], "Cell 1 has zero area"),
    "three on an edge": (SQUARE, [[0, 1, 2], [0, 2, 3], [0, 3, 2]], "0, 1 and 2 .* three cells"),
    "repeated": (SQUARE, [[0, 1, 2], [2, 1, 0]], "Cells 0 and 1 overlap"),
    "folded": (SQUARE, [[0, 1, 2], [0, 1, 3]], "Cells 0 and 1 overlap"),
    "crossing": ([*SQUARE, *SQUARE + 0.9], TWO, "Cells 0 and 1 overlap"),
    "shifted": ([*SQUARE, *SQUARE + np.array([0.99, 0])], TWO, "Cells 0 and 1 overlap"),
    "nested": ([*SQUARE, *SQUARE / 1e3 + 0.5], TWO, "Cells 0 and 1 overlap"),
    "coincident": ([*SQUARE, *SQUARE], TWO, "Cells 0 and 1 overlap"),
    "inscribed": ([*SQUARE, (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)], TWO, "Cells 0 and 1 overlap"),
    "wound twice": (FAN, [[0, k, k + 1] for k in range(1, 6)], r"Cells \d and \d overlap"),
    "nan": ([*SQUARE[:3], (np.nan, 0)], [[0, 1, 2], [0, 2, 3]], "Cell 1 uses point 3, .* NaN"),
    "infinite": ([*SQUARE[:3], (0, np.inf)], [[0, 2, 3]], "Cell 0 uses point 3, .* infinite"),
    "one-based": (SQUARE, [[1, 2, 3], [1, 3, 4]], "Cell 1 .* out of range.* 1-based"),
    "negative": (SQUARE, [[0, 1, -1]], "Cell 0 refers to point -1"),
    "tilted": (np.column_stack([SQUARE, SQUARE[:, 0]]), [[0, 1, 2, 3]], "non-planar.* cell 0"),
}


@pytest.mark.parametrize("repair", [True, False])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 1e6)])
@pytest.mark.parametrize("case", INVALID)
def test_invalid_cells(case, scale, shift, repair):
    points, cells, message = INVALID[case]
    with pytest.raises(vs.MeshError, match=message):
        vs.Mesh(np.array(points) * scale + shift, cells, repair=repair)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cells": []}, "no 2-D cells"),
        ({"cells": np.empty((0, 3), int)}, "no 2-D cells"),
        ({"cells": [0, 1, 2]}, "one list of point indices for each cell"),
        ({"cells": None}, "one list of point indices for each cell"),
        ({"cells": [[0, 1, 2.5]]}, "whole numbers"),
        ({"cells": [[0, 1, 10**30]]}, "whole numbers"),
        ({"cells": [["a", "b", "c"]]}, "whole numbers"),
        ({"cells": vs.mesh.Cells(np.array([0, 5]), np.arange(4))}, "offsets"),
        ({"points": SQUARE.T}, "Transpose"),
        ({"points": SQUARE * 1j}, "real numbers"),
        ({"points": np.empty((0, 2))}, "out of range"),
        ({"edge_groups": {"a": [(0, 9)]}}, "'a' refers to point 9"),
        ({"edge_groups": {"a": [0, 1, 2]}}, "pairs of point indices"),
        ({"cell_groups": {3: [1]}}, "'3' refers to cell 1"),
        ({"cell_data": {"k": [1, 2]}}, "'k' has shape"),
        ({"point_data": {"k": 1}}, "'k' has shape"),
        ({"weld": "yes"}, "weld must be"),
        ({"weld": True, "repair": False}, "repair=False"),
    ],
)
def test_malformed_arguments(arguments, message):
    with pytest.raises(vs.MeshError, match=message):
        vs.Mesh(**{"points": SQUARE, "cells": [[0, 1, 2, 3]], **arguments})


def test_an_island_in_a_hole_is_valid_but_not_one_on_the_cells():
    grid = vs.mesh.create_rectangle(((-2, -2), (3, 3)), (5, 5))
    points, quads = [*grid.points, *SQUARE / 2 + 0.25], grid.cell_vertices.reshape(-1, 4)
    island = [36, 37, 38, 39]
    assert vs.Mesh(points, [*np.delete(quads, 12, axis=0), island]).num_components == 2
    with pytest.raises(vs.MeshError, match="Cells 12 and 25 overlap"):
        vs.Mesh(points, [*quads, island])
