"""The rectangle [0, 2] x [0, 1] in the formats that hold triangles only, or need several files."""

TRIANGLE = {
    "node": "5 2 1 1\n0 0 0 .5 1\n1 2 0 .5 1\n2 2 1 .5 1\n3 0 1 .5 1\n4 1 .5 .5 0\n# a comment\n",
    "ele": "4 3 1\n0 0 1 4 6\n1 1 2 4 6\n2 2 3 4 6\n3 3 0 4 -2\n",
    "poly": "0 2 0 1\n4 1\n0 0 1 4\n1 1 2 3\n2 2 3 4\n3 3 0 -5\n0\n",
    "edge": "8 1\n0 0 1 4\n1 1 2 3\n2 2 3 4\n3 3 0 -5\n4 0 4 0\n5 1 4 0\n6 2 4 0\n7 3 4 0\n",
}

POINTS = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)]
TRIANGLES = [(5, 1, 2), (1, 5, 4), (4, 0, 1), (0, 4, 3)]


def dolfin(body):
    return f'<?xml version="1.0"?>\n<dolfin xmlns:dolfin="x">\n{body}\n</dolfin>\n'


def dolfin_mesh(more=""):
    points = (f'<vertex index="{i}" x="{x}" y="{y}"/>\n' for i, (x, y) in enumerate(POINTS))
    cells = (
        f'<triangle index="{i}" v0="{a}" v1="{b}" v2="{c}"/>\n'
        for i, (a, b, c) in enumerate(TRIANGLES)
    )
    return dolfin(
        f'<mesh celltype="triangle" dim="2">\n<vertices size="6">\n{"".join(points)}</vertices>\n'
        f'<cells size="4">\n{"".join(cells)}</cells>\n{more}</mesh>'
    )


def dolfin_function(dimension, values):
    entities = "".join(f'<entity index="{i}" value="{v}"/>\n' for i, v in enumerate(values))
    head = f'<mesh_function type="uint" dim="{dimension}" size="{len(values)}">'
    return dolfin(f"{head}\n{entities}</mesh_function>")


def dolfin_collection(dimension, *entries):
    line = '<value cell_index="{}" local_entity="{}" value="{}"/>\n'
    head = f'<mesh_value_collection type="uint" dim="{dimension}" size="{len(entries)}">'
    return f"{head}\n{''.join(line.format(*each) for each in entries)}</mesh_value_collection>"


def mfem_with_nodes(space, points, cells="1 3 0 1 2 3", sides="4 1 0 1", vertices=4):
    """Return an MFEM mesh whose geometry is a field with these values."""
    counts = [each.count("\n") + 1 for each in (cells, sides)]
    return (
        f"MFEM mesh v1.0\ndimension\n2\nelements\n{counts[0]}\n{cells}\n"
        f"boundary\n{counts[1]}\n{sides}\nvertices\n{vertices}\nnodes\nFiniteElementSpace\n"
        f"FiniteElementCollection: {space}\nVDim: 2\nOrdering: 1\n"
        + "".join(f"{x:.17g} {y:.17g}\n" for x, y in points)
    )


# Two squares, of which the left one is cut into four.
MFEM_TREE = (
    "MFEM NC mesh v1.0\ndimension\n2\nelements\n6\n-1 1 3 3 2 3 4 5\n0 2 3 0 1 2 5 4\n"
    "0 1 3 0 0 10 14 13\n0 1 3 0 10 1 11 14\n0 1 3 0 14 11 4 12\n0 1 3 0 13 14 12 3\n"
    "boundary\n2\n7 1 3 13\n7 1 13 0\nvertex_parents\n5\n14 10 12\n10 0 1\n11 1 4\n12 3 4\n13 0 3\n"
    "coordinates\n6\n2\n0 0\n1 0\n2 0\n0 1\n1 1\n2 1\nmfem_mesh_end\n"
)

# Two bricks side by side, between z = 0 and z = 0.1.
FLUENT_LAYER = (
    "(2 3)\n(10 (1 1 c 1 3)(\n"
    + "".join(f"{x} {y} {z}\n" for z in (0, 0.1) for x, y in POINTS)
    + "))\n(13 (2 1 1 2 4)(\n2 5 b 8 1 2\n))\n(13 (3 2 2 a 0)(\n4 7 a 4 1 1 0\n))\n"
    "(13 (4 3 7 3 4)(\n1 2 8 7 1 0\n2 3 9 8 2 0\n3 6 c 9 2 0\n6 5 b c 2 0\n5 4 a b 1 0\n))\n"
    "(13 (5 8 b 7 4)(\n1 4 5 2 1 0\n2 5 6 3 2 0\n7 8 b a 1 0\n8 9 c b 2 0\n))\n(12 (6 1 2 1 4))\n"
    "(45 (3 inlet inlet)())\n(45 (4 wall walls)())\n(45 (5 symmetry empty)())\n"
)
