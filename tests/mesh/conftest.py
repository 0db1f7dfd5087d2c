"""Sample meshes, and a check of a mesh's arrays against Shapely."""

import numpy as np
import pytest
import shapely

import vemstokes as vs

PLATE = shapely.box(0, 0, 2, 1) - shapely.Point(0.5, 0.5).buffer(0.2, 4)
SPIRAL = [(0, 0), (6, 0), (6, 6), (5, 6), (5, 1), (1, 1), (1, 4), (4, 4), (4, 6), (0, 6)]


def checkerboard():
    grid = vs.mesh.create_unit_square(3)
    return vs.Mesh(grid.points, grid.cell_vertices.reshape(-1, 4)[::2])


SAMPLES = {
    "triangle": lambda: vs.mesh.create_unit_square(4, 3, "triangle"),
    "hexagon": lambda: vs.mesh.create_unit_square(4, 3, "hexagon"),
    "nonconvex": lambda: vs.mesh.create_unit_square(4, 3, "nonconvex"),
    "hanging": lambda: vs.mesh.refine(vs.mesh.create_unit_square(3), [0, 4]),
    "raw voronoi": lambda: vs.mesh.from_voronoi(np.random.default_rng(1).random((30, 2))),
    "plate": lambda: vs.mesh.create_voronoi(30, PLATE, iterations=3),
    "spiral": lambda: vs.Mesh(SPIRAL, [range(10)]),
    "checkerboard": checkerboard,
}


@pytest.fixture(params=SAMPLES, scope="session")
def sample(request):
    return SAMPLES[request.param]()


@pytest.fixture(scope="session")
def rows():
    """Return a function that lists each cell's vertices."""
    return lambda mesh: np.split(mesh.cell_vertices.copy(), mesh.cell_offsets[1:-1])


@pytest.fixture(scope="session")
def assert_tiles():
    """Return a function that checks that a mesh is a conforming tiling of a Shapely domain."""

    def check(mesh, domain):
        cells = vs.mesh.to_shapely(mesh)
        assert shapely.is_valid(cells).all()
        assert shapely.area(cells).sum() == pytest.approx(domain.area, rel=1e-9)
        with np.errstate(invalid="ignore"):  # Shapely 2.0.0 passes on stray flags from GEOS
            assert (shapely.union_all(cells) ^ domain).area < 1e-9 * domain.area
        perimeter = mesh.edge_lengths[mesh.boundary_edges].sum()
        assert perimeter == pytest.approx(domain.length, rel=1e-9)

    return check
