"""MAT-files in every layout, written by SciPy or, for version 7.3, laid out as MATLAB does."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import vemstokes as vs
from formats.damage import corruptions, outcome
from formats.samples import CELLS, POINTS, assert_is_sample, groups, outlines
from vemstokes_io.matlab import version5


def cell_array(rows):
    cells = np.empty((len(rows), 1), dtype=object)
    for index, row in enumerate(rows):
        cells[index, 0] = np.atleast_2d(row)
    return cells


def padded(filler, base=1):
    return np.array([[v + base for v in cell] + [filler] * (4 - len(cell)) for cell in CELLS])


def save_v73(path, variables):
    def store(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for field, item in value.items():
                store(node, field, item)
            return node
        value = np.atleast_2d(value).T
        if value.dtype == object:
            refs = group.file.require_group("#refs#")
            links = [store(refs, str(len(refs)), item).ref for item in value.ravel()]
            value = np.array(links, dtype=h5py.ref_dtype).reshape(value.shape)
        return group.create_dataset(name, data=value)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v6": scipy.io.savemat,
    "v7": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "v7.3": save_v73,
}
ELEMENTS = cell_array([np.add(cell, 1.0) for cell in CELLS])
TYPED = [np.add(c, 1).astype(t) for c, t in zip(CELLS, ("u1", "u2", "f8"), strict=True)]
LAYOUTS = {
    "PolyMesher": {"Node": POINTS, "Element": ELEMENTS, "P": np.ones((3, 2)) / 3},
    "mixed types": {"node": POINTS, "elem": cell_array(TYPED).T, "nx": 2},
    "columns": {"vertices": POINTS, "elements": cell_array([row[:, None] for row in TYPED])},
    "struct": {"region": {"coord": POINTS, "connectivity": ELEMENTS}, "neighbor": {"ne": 3}},
    "nested": {"a": {"b": {"Points": np.pad(POINTS, ((0, 0), (0, 1))), "Faces": padded(np.nan)}}},
    "zero padding": {"nodes": POINTS, "cells": padded(0).astype(np.uint8)},
    "from zero": {"nodes": POINTS, "cells": padded(-1, base=0)},
    "transposed": {"p": POINTS.T, "elem": padded(np.nan).T},
    "x and y": {"x": POINTS[:, 0], "y": POINTS[:, 1], "tri": padded(0)},
    "any names": {"Knoten": POINTS, "Zellen": ELEMENTS, "h": 0.5},
}


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    def save(variables):
        SAVERS[request.param](tmp_path / "mesh.mat", variables)
        return tmp_path / "mesh.mat"

    return save


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    assert_is_sample(vs.read_mesh(save(LAYOUTS[layout])))


def test_a_struct_array_of_cells(tmp_path):
    cells = np.array([(row, 1) for row in TYPED], dtype=[("vertices", object), ("id", object)])
    scipy.io.savemat(tmp_path / "a.mat", {"node": POINTS, "elem": cells})
    assert_is_sample(vs.read_mesh(tmp_path / "a.mat"))


def test_supports_loads_and_other_arrays_are_kept(save):
    extras = {"Supp": [[1, 1, 1], [4, 1, 0], [2, 0, 1], [5, 0, 1]], "Load": [[6, 0, -0.5]]}
    mesh = vs.read_mesh(save(LAYOUTS["PolyMesher"] | extras | {"u": np.arange(6.0)}))
    assert groups(mesh)[0] == {"Supp": [[0, 0.5], [0.5, 0], [0.5, 1]]}
    assert mesh.point_data["Load"].tolist() == [[0, 0]] * 5 + [[0, -0.5]]
    assert mesh.point_data["u"].tolist() == [0, 1, 2, 3, 4, 5]
    assert mesh.cell_data["P"].shape == (3, 2)


def test_the_pde_toolbox_layout(save):
    t = [[1, 1], [2, 5], [5, 4], [1, 2]]
    e = np.array([[4, 1, 0, 1, 6, 1, 0]]).T
    mesh = vs.read_mesh(save({"p": POINTS.T, "e": e, "t": t}))
    assert groups(mesh) == ({"6": [[0, 0.5]]}, {"1": [0], "2": [1]})


def test_variables_can_be_chosen(save):
    path = save({name: {"node": s * POINTS, "elem": ELEMENTS} for name, s in (("a", 1), ("b", 2))})
    with pytest.raises(vs.MeshError, match=r"points='b\.node', cells='b\.elem'"):
        vs.read_mesh(path)
    assert vs.read_mesh(path, points="b.node").area == 8
    assert vs.read_mesh(path, points="a.node", cells="b.elem").area == 2
    with pytest.raises(vs.MeshError, match=r"Did you mean 'a\.node'"):
        vs.read_mesh(path, points="a.nodes")


@pytest.mark.parametrize(
    "variables, cause",
    [
        ({"Node": POINTS, "h": 1}, r"Node \(6 x 2\)"),
        ({"Node": POINTS, "Element": cell_array([[1, 2, 7]])}, "point 7, which is out of range"),
        ({"Node": POINTS, "Element": cell_array([[1, 2, 4.5]])}, "4.5"),
        ({"Node": POINTS, "Element": cell_array([np.ones((3, 3))])}, "a vector of points"),
        ({"Node": POINTS, "Element": ELEMENTS, "Supp": [[9, 1, 1]]}, "first column of Supp"),
        ({"node": np.eye(4)[:, :3], "elem": [[1, 2, 3, 4]]}, "non-planar"),
    ],
)
def test_refusals(save, variables, cause):
    with pytest.raises(vs.MeshError, match=cause):
        vs.read_mesh(save(variables))


def test_damaged_files(save, tmp_path):
    data = save({"Node": POINTS, "Element": ELEMENTS}).read_bytes()
    path = tmp_path / "damaged.mat"
    assert all(outcome(path, data[:n]) is None for n in range(0, len(data), len(data) // 40))
    assert sum(outcome(path, each) is None for each in corruptions(data, 80)) > 10


def test_sizes_that_the_file_cannot_hold_are_refused(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"Element": ELEMENTS, "Node": POINTS})
    path.write_bytes(path.read_bytes().replace(struct.pack("ii", 3, 1), b"\xff\xff\xff\x7f" * 2, 1))
    with pytest.raises(vs.MeshError, match="claims"):
        vs.read_mesh(path)
    save_v73(path, {"Element": ELEMENTS})
    with h5py.File(path, "r+") as file:
        file.create_dataset("Node", (2, 10**8), "f8", chunks=(2, 100))
    with pytest.raises(vs.MeshError, match="claims 1600000000 bytes"):
        vs.read_mesh(path)


def test_matlabs_own_files_read_as_in_scipy():
    """SciPy ships files from several MATLAB versions and both byte orders."""
    paths = sorted(Path(scipy.io.matlab.__file__).parent.glob("tests/data/test*_[67]*.mat"))
    if not paths:
        pytest.skip("this SciPy has no test data")
    compared = 0
    for path in paths:
        if b"MATLAB 5" not in path.read_bytes()[:8]:
            continue
        expected = scipy.io.loadmat(path)
        for name, value in version5.read_variables(path.read_bytes()).items():
            if isinstance(value, np.ndarray) and name in expected:
                np.testing.assert_array_equal(value, expected[name])
                compared += 1
    assert compared > 10


def _matrix_layouts():
    square = vs.mesh.create_unit_square(3, cell_type="triangle")
    p, t = square.points, square.cell_vertices.reshape(-1, 3) + 1.0
    regions = 1 + (np.arange(18) > 8)
    numbered = np.c_[np.arange(1, 17), p]
    quadratic = np.r_[p, p[square.edges].mean(axis=1)]
    t6 = np.c_[t, square.cell_edges.reshape(-1, 3) + 17]
    return {
        "only cells in columns": ({"nodes": p, "elements": t.T}, "each column"),
        "regions": ({"msh": {"POS": p, "TRIANGLES": np.c_[t, regions]}}, "regions"),
        "numbers": ({"nodes": numbered, "elements": np.c_[1:19, t]}, "numbers"),
        "numbers, regions": ({"nodes": numbered, "elements": np.c_[1:19, t, regions]}, "regions"),
        "quadratic": ({"node": quadratic, "elem": t6}, "only the corners"),
        "quadratic in columns": ({"Nodes": quadratic.T, "Elements": t6.T}, "only the corners"),
    }


@pytest.mark.parametrize("layout", _matrix_layouts())
def test_matrices_that_hold_more_than_corners(tmp_path, layout):
    variables, note = _matrix_layouts()[layout]
    scipy.io.savemat(tmp_path / "a.mat", variables)
    mesh = vs.read_mesh(tmp_path / "a.mat")
    assert outlines(mesh) == outlines(vs.mesh.create_unit_square(3, cell_type="triangle"))
    assert note in " ".join(mesh.repairs)
    assert [len(group.members) for group in mesh.cell_groups] == [9, 9] * (note == "regions")


def test_a_faulty_matrix_is_not_read_in_another_layout(tmp_path):
    """Without its first column, which counts the rows, this strip is a valid set of triangles."""
    points = [(x, y) for y in (0, 1) for x in range(5)]
    quads = [[1, 2, 7, 6], [2, 3, 8, 7], [3, 4, 9, 8], [4, 5, 9, 10]]
    scipy.io.savemat(tmp_path / "a.mat", {"node": points, "elem": quads})
    with pytest.raises(vs.MeshError, match="Cell 3"):
        vs.read_mesh(tmp_path / "a.mat")


@pytest.mark.parametrize("names", [("triangles", "quads"), ("elements3", "elements4")])
def test_triangles_and_quadrilaterals_apart(save, names):
    halves = dict(zip(names, (np.add(CELLS[:2], 1), np.add(CELLS[2:], 1)), strict=True))
    path = save({"coordinates": POINTS, **halves})
    assert_is_sample(vs.read_mesh(path))
    assert vs.read_mesh(path, cells=names[0]).num_cells == 2


def test_neighbours_and_blank_supports_do_not_confuse(save):
    variables = {"vertex": POINTS, "cell_v": ELEMENTS, "cell_n": ELEMENTS, "Supp": np.zeros((1, 3))}
    assert_is_sample(vs.read_mesh(save(variables)))
