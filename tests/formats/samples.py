"""One small mesh, spelled by hand in each text format, and ways to compare meshes.

The domain is [0, 2] x [0, 1]: a square on the left, and two triangles on the right.
"""

import numpy as np

import vemstokes as vs

POINTS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]], dtype=float)
CELLS = [[1, 2, 5], [1, 5, 4], [0, 1, 4, 3]]

_XY = "0.0E+00 0.0{0}\n1.0E+00 0.0{0}\n2.0E+00 0.0{0}\n0.0 1.0{0}\n1.0 1.0{0}\n2.0 1.0{0}\n"
_XYZ = _XY.format(" 0")
_NUMBERED = "".join(f"{10 * i} {line}\n" for i, line in enumerate(_XYZ.splitlines(), 1))
_NAMES = '$PhysicalNames\n2\n1 7 "Einlaß"\n2 9 "fluid"\n$EndPhysicalNames\n'
_FROM_ZERO = "3 1 2 5\n3 1 5 4\n4 0 1 4 3\n"
_FROM_ONE = "3 2 3 6\n3 2 6 5\n4 1 2 5 4\n"

TEXTS = {
    "v1.msh": f"$NOD\n6\n{_NUMBERED}$ENDNOD\n$ELM\n4\n1 1 7 1 2 40 10\n"
    "2 2 9 1 3 20 30 60\n3 2 9 1 3 20 60 50\n4 3 9 1 4 10 20 50 40\n$ENDELM\n",
    "v22.msh": f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{_NAMES}$Nodes\n6\n{_NUMBERED}$EndNodes\n"
    "$Elements\n4\n1 1 2 7 1 40 10\n2 2 2 9 1 20 30 60\n3 2 1 9 20 60 50\n"
    "4 3 4 9 1 1 2 10 20 50 40\n$EndElements\n",
    "v40.msh": f"$MeshFormat\n4 0 8\n$EndMeshFormat\n{_NAMES}$Entities\n1 1 1 0\n1 0 0 0 0 0 0 0\n"
    "3 0 0 0 0 1 0 1 7 0\n5 0 0 0 2 1 0 1 9 0\n$EndEntities\n"
    f"$Nodes\n1 6\n5 2 0 6\n{_NUMBERED}$EndNodes\n$Elements\n3 4\n3 1 1 1\n1 40 10\n"
    "5 2 2 2\n2 20 30 60\n3 20 60 50\n5 2 3 1\n4 10 20 50 40\n$EndElements\n",
    "v41.msh": f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n{_NAMES}$Entities\n1 1 1 0\n1 0 0 0 0\n"
    "3 0 0 0 0 1 0 1 7 0\n5 0 0 0 2 1 0 1 9 0\n$EndEntities\n"
    f"$Nodes\n1 6 10 60\n2 5 0 6\n10\n20\n30\n40\n50\n60\n{_XYZ}$EndNodes\n"
    "$Elements\n3 4 1 4\n1 3 1 1\n1 40 10\n2 5 2 2\n2 20 30 60\n3 20 60 50\n"
    "2 5 3 1\n4 10 20 50 40\n$EndElements\n",
    "fluent.msh": '(0 "a mesh (2-D")\n(2 2)\n(10 (0 1 6 0 2))\n(12 (0 1 3 0))\n(13 (0 1 8 0))\n'
    f"(10 (1 1 6 1 2)(\n{_XY.format('')}))\n(13 (3 1 2 2 2)(\n2 6 2 1\n2 5 3 2\n))\n"
    "(13(7 3 3 a 0)(\n2 1 4 0 3\n))\n(13 (b 4 8 3 2)(\n1 2 3 0\n2 3 1 0\n3 6 1 0\n6 5 2 0\n"
    "5 4 3 0\n))\n(12 (9 1 3 1 0)(1 1 3))\n(45 (7 velocity-inlet Einlaß)())\n"
    "(45 (11 wall walls)())\n(45 (9 fluid fluid)())\n",
    "plain.off": f"OFF\n6 3 0\n{_XYZ}{_FROM_ZERO}",
    "plain.obj": "".join(f"v {line}\n" for line in _XYZ.splitlines())
    + "vn 0 0 1\ng Einlaß\nl 4 1\ng fluid\nf 2//1 3//1 6//1\nf -5 -1 -2\nf 1/1 2/1 \\\n5/1 4/1\n",
    "plain.ply": "ply\nformat ascii 1.0\ncomment Größe\nelement vertex 6\nproperty float x\n"
    "property float y\nproperty float z\nelement face 3\nproperty list uchar int vertex_indices\n"
    f"end_header\n{_XYZ}{_FROM_ZERO}",
    "plain.mesh": f"MeshVersionFormatted 2\nDimension\n2\nVertices\n6\n{_XYZ}Edges 1\n4 1 7\n"
    "Corners 1 1\nTriangles\n2\n2 3 6 9\n2 6 5 9\nQuadrilaterals\n1\n1 2 5 4 9\nEnd\n",
    "plain.typ2": f" Vertices\n6\n{_XY.format('')}cells\n3\n{_FROM_ONE}centers\n1 1\n1 1\n1 1\n",
    "plain.txt": f"6\n{_XY.format('')}3\n{_FROM_ONE}1\n1 1 0\n",
    "plain.su2": f"NDIME= 2\nNELEM= 3\n5 1 2 5\n5 1 5 4\n9 0 1 4 3\nNPOIN= 6\n{_XY.format('')}"
    "NMARK= 1\nMARKER_TAG= Einlaß\nMARKER_ELEMS= 1\n3 3 0\n",
    "plain.inp": f"*NODE\n{_NUMBERED.replace(' ', ', ')}*ELEMENT, TYPE=CPE3\n1, 20, 30, 60\n"
    "2, 20, 60, 50\n*ELEMENT, TYPE=DC2D4\n3, 10, 20, 50, 40\n*NSET, NSET=Einlaß\n10, 40\n",
    "plain.vol": "mesh3d\ndimension\n2\nfacedescriptors\n1\n1 0 0 1 1\nsurfaceelements\n3\n"
    "2 1 0 0 3 2 3 6\n2 1 0 0 3 2 6 5\n2 1 0 0 4 1 2 5 4\nvolumeelements\n0\n"
    f"edgesegmentsgi3\n1\n4 1 -1 -1 0 0.5 1\npoints\n6\n{_XYZ}"
    "bcnames\n2\n1\tdefault\n2\tEinlaß\nendmesh\n",
    "parts.inp": f"*Part, name=Block\n*Node\n{_NUMBERED.replace(' ', ', ')}*Element, type=CPS3\n"
    "1, 20, 30, 60\n2, 20, 60, 50\n*Element, type=CPS4R\n3, 10, 20, 50, 40\n*End Part\n"
    "*Assembly, name=All\n*Instance, name=One, part=Block\n0., 0., 0.\n"
    "0., 0., 0., 0., 0., 1., 360.\n*End Instance\n"
    "*Elset, elset=_in, internal, instance=One, generate\n3, 3, 1\n"
    "*Surface, type=ELEMENT, name=Einlaß\n_in, S4\n*End Assembly\n",
    "plain.avs": f"6 4 0 0 0\n{_NUMBERED}1 9 tri 20 30 60\n2 9 tri 20 60 50\n"
    "3 9 quad 10 20 50 40\n4 7 line 40 10\n",
    "plain.unv": "    -1\n  2411\n"
    + "".join(f"{10 * i} 1 1 11\n{line}\n" for i, line in enumerate(_XYZ.splitlines(), 1))
    + "    -1\n    -1\n  2412\n1 41 2 1 7 3\n20 30 60\n5 11 2 1 7 2\n0 1 1\n40 10\n"
    "2 91 2 1 7 3\n20 60 50\n3 44 2 1 7 4\n10 20 50 40\n    -1\n"
    "    -1\n  2467\n7 0 0 0 0 0 0 1\nEinlaß\n8 5 0 0\n"
    "9 0 0 0 0 0 0 3\nfluid\n8 1 0 0 8 2 0 0\n8 3 0 0\n    -1\n",
    "plain.mphtxt": "0 1\n2 # tags\n5 mesh1\n4 sel1\n2\n3 obj\n3 obj\n0 0 1\n4 Mesh # class\n4\n2\n"
    f"6\n0\n{_XY.format('')}3\n3 edg\n2\n1\n3 0\n1\n6\n3 tri\n3\n2\n1 2 5\n1 5 4\n2\n9\n9\n"
    "4 quad\n4\n1\n0 1 3 4\n1\n9\n0 0 1\n9 Selection\n0\n6 Einlaß # Label\n5 mesh1\n1\n1\n6\n",
    "mfem.mesh": "MFEM mesh v1.3\ndimension\n2\nelements\n3\n9 2 1 2 5\n9 2 1 5 4\n9 3 0 1 4 3\n"
    'boundary\n1\n7 1 3 0\nbdr_attribute_sets\n1\n"Einlaß" 1 7\n'
    f"vertices\n6\n2\n{_XY.format('')}mfem_mesh_end\n",
    "vemlab.txt": f"# domain type\nCustom\n# nodal coordinates\n6\n{_XY.format('')}3\n{_FROM_ONE}"
    "# indices of nodes located on the Einlaß boundary\n1 4\n# the bounding box\n0 2 0 1\n",
    "veamy.txt": f"4\n0 0\n2 0\n2 1\n0 1\n0\n6\n{_XY.format('')}3\n{_FROM_ZERO}",
    "plain.wkt": "MULTIPOLYGON (((1 0, 2.0E+00 0, 2 1, 1 0)), ((1 0, 2 1, 1 1, 1 0)),\n"
    "((0 0, 1 0, 1 1, 0 1, 0 0)))\n",
}


def put(folder, name, content=None):
    """Write `content`, by default the sample of that name, and return its path."""
    content = TEXTS[name] if content is None else content
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def outlines(mesh):
    """Return each cell's corners as coordinates, from its lowest corner on."""
    rings = np.split(mesh.points[mesh.cell_vertices], mesh.cell_offsets[1:-1])
    rings = [list(map(tuple, ring.tolist())) for ring in rings]
    return [ring[ring.index(min(ring)) :] + ring[: ring.index(min(ring))] for ring in rings]


def groups(mesh):
    """Return the midpoints of each edge group, and the cells of each cell group, by name."""
    middles = mesh.points[mesh.edges].mean(axis=1)
    return (
        {group.name: sorted(middles[group.members].tolist()) for group in mesh.edge_groups},
        {group.name: group.members.tolist() for group in mesh.cell_groups},
    )


def lengths(mesh):
    """Return the length of each named boundary."""
    return {name: mesh.edge_lengths[mesh.select_edges(name)].sum() for name in mesh.boundary_names}


def areas(mesh):
    """Return the area of each region."""
    return {name: mesh.cell_areas[mesh.select_cells(name)].sum() for name in mesh.region_names}


def assert_is_sample(mesh):
    assert outlines(mesh) == outlines(vs.Mesh(POINTS, CELLS))


def tagged_mesh(cell_type="nonconvex"):
    """Return a mesh with data, and with groups that overlap, lie inside, and leave parts out."""
    if cell_type == "mixed":
        base = vs.Mesh(POINTS / [2, 1], [CELLS[0], CELLS[2], CELLS[1]])
    else:
        base = vs.mesh.create_unit_square(4, cell_type=cell_type)
    rng = np.random.default_rng(0)
    inner = np.flatnonzero(base.edge_cells[:, 1] >= 0)[:1]
    return vs.Mesh(
        base.points * np.pi,
        vs.mesh.Cells(base.cell_offsets, base.cell_vertices),
        edge_groups=[
            vs.mesh.Group("Einlaß", 7, base.edges[base.select_edges("left")]),
            vs.mesh.Group("ends", None, base.edges[base.select_edges(["left", "right"])]),
            vs.mesh.Group(None, 3, base.edges[inner]),
        ],
        cell_groups=[vs.mesh.Group("porous", 2, [0, 1]), vs.mesh.Group("流体", None, [1])],
        point_data={"level": rng.random(base.num_vertices)},
        cell_data={"id": np.arange(base.num_cells), "axis": rng.random((base.num_cells, 3))},
    )


def assert_same_data(mesh, original):
    for found, expected in (
        (mesh.point_data, original.point_data),
        (mesh.cell_data, original.cell_data),
    ):
        assert found.keys() == expected.keys()
        for name, values in expected.items():
            np.testing.assert_array_equal(found[name], values)
