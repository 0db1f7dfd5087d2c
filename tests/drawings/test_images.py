"""Segmented images, against the shapes that they were drawn from."""

import numpy as np
import pytest
from PIL import Image
from pytest import approx
from scipy import ndimage

import vemstokes as vs

Y, X = np.mgrid[:80, :100][:, ::-1] + 0.5
CENTER, RADIUS = 30.3 + 50.6j, 17.4
DISTANCES = np.abs(X + 1j * Y - CENTER) - RADIUS


@pytest.fixture
def read(tmp_path):
    def read(pixels, name="a.png", **options):
        (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(
            tmp_path / name
        )
        return vs.mesh.read_domain(tmp_path / name, **options)

    return read


def shaded(top=255, dtype=np.uint8):
    return np.rint(top * (0.5 + DISTANCES / 2).clip(0, 1)).astype(dtype)


@pytest.mark.parametrize(
    ("pixels", "name", "error"),
    [
        (DISTANCES > 0, "a.png", 0.25),
        ((DISTANCES > 0).astype(np.uint8), "a.tif", 0.25),
        (shaded(), "a.bmp", 0.02),
        (shaded(60000, np.uint16), "a.png", 0.02),
        (shaded(60000, np.float32) / 60000, "a.tiff", 0.02),
        (np.dstack([shaded()] * 3), "a.jpg", 0.15),
        (np.dstack([0 * shaded()] * 3 + [255 - shaded()]), "a.png", 0.02),  # black on clear
    ],
)
def test_a_disc_is_found_upright_to_a_fraction_of_a_pixel(read, pixels, name, error):
    mesh = vs.mesh.create_voronoi(40, read(pixels, name, scale=1e-6))
    assert mesh.boundary_names == ["left", "right", "bottom", "top", "solid"]
    assert mesh.bounds == approx(np.array([(0, 0), (100e-6, 80e-6)]), abs=1e-18)
    assert np.abs(1e6 * mesh.curves.nodes - CENTER) == approx(RADIUS, abs=error)
    assert np.sqrt((8000 - 1e12 * mesh.area) / np.pi) == approx(RADIUS, abs=min(error / 3, 0.03))


def test_threshold_invert_palette_and_orientation(read, tmp_path):
    assert 8000 - read(shaded(), threshold=191.25).area == approx(np.pi * 17.9**2, rel=2e-3)
    assert read(shaded(), invert=True).area == approx(np.pi * RADIUS**2, rel=1e-3)
    labels = Image.fromarray((DISTANCES < 0).astype(np.uint8))
    labels.putpalette([255, 255, 255, 0, 0, 90])
    assert read(labels).area == approx(read(DISTANCES > 0).area)
    exif = Image.Exif()
    exif[0x0112] = 6  # stored on its side
    Image.fromarray(np.rot90(shaded())).save(tmp_path / "b.png", exif=exif)
    nodes = vs.mesh.create_voronoi(9, vs.mesh.read_domain(tmp_path / "b.png")).curves.nodes
    assert np.abs(nodes - CENTER) == approx(RADIUS, abs=0.02)


def test_closed_pores_are_reported_and_specks_removed(read):
    pixels = DISTANCES > 0
    pixels[28:32, 28:33] = pixels[35, 30] = True
    pixels[70, 70] = False
    domain = read(pixels, min_area=2)
    assert domain.notes[0] == "Removed 1 grain of under 2 pixels."
    assert "2 closed pores, with 21 pixels or 0.3% of the fluid" in domain.notes[1]
    assert "(28.5, 50.5)" in domain.notes[1]
    assert domain.area == approx(read(DISTANCES > 0).area)
    assert vs.mesh.create_voronoi(30, read(pixels, keep_pores=True)).num_components == 3


def test_corners_and_slots_of_one_pixel_survive(read):
    pixels = np.ones((40, 60), dtype=bool)
    pixels[:, 20:40] = False
    pixels[17] = True
    mesh = vs.mesh.create_voronoi(150, read(pixels))
    assert mesh.num_components == 1
    assert mesh.area == approx(pixels.sum(), abs=3)
    assert (mesh.locate([[30, 30, 30, 30], [21.8, 22.2, 22.8, 23.2]]) >= 0).tolist() == [0, 1, 1, 0]


@pytest.mark.study
@pytest.mark.parametrize("seed", range(6))
def test_any_image_keeps_its_pores_and_grains(read, seed):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(30, 36)), seed / 2)
    pixels = noise > -0.3 * noise.std()
    domain = read(pixels, keep_pores=True)
    grains = ndimage.label(np.pad(~pixels, 1, constant_values=True), np.ones((3, 3)))[1]
    for mesh in (
        vs.mesh.create_voronoi(200, domain, iterations=3),
        vs.mesh.create_triangles(domain, 6),
    ):
        assert mesh.num_components == ndimage.label(pixels)[1]
        assert len(mesh.boundary_loops) == mesh.num_components + grains - 1
        assert mesh.area == approx(domain.area, rel=1e-4)


def test_sides_are_joined_if_they_match_and_else_mirrored(read):
    cell = np.roll(DISTANCES > 0, (-25, -22), (0, 1))
    both = ("left", "right"), ("bottom", "top")
    domain = read(cell, periodic=True)
    mesh = vs.mesh.create_voronoi(60, domain).with_periodic(*both)
    assert (domain.notes, mesh.boundary_names) == ((), ["solid"])
    assert mesh.area == approx(8000 - np.pi * RADIUS**2, rel=2e-3)

    cropped = cell[:, :70]
    domain = read(cropped, periodic=True)
    assert domain.frame.tolist() == [[0, 0], [140, 80]]
    assert "mirror image along x" in domain.notes[0]
    assert domain.area == approx(2 * read(cropped).area, rel=1e-3)
    for each in domain, read(cropped, periodic=True, sides="wrap"):
        assert vs.mesh.create_voronoi(60, each).with_periodic(*both).boundary_names == ["solid"]
    assert "Made a wall" in each.notes[0]


def test_a_pore_across_a_periodic_side_is_closed(read):
    pixels = np.roll(np.abs(DISTANCES + 4) > 4, -30, 1)
    assert "1 closed pore" in read(pixels, periodic="x").notes[0]
    assert not read(pixels).notes


@pytest.mark.parametrize(
    ("pixels", "options", "cause"),
    [
        (X > 0, {}, "blank"),
        (shaded(), {"threshold": 0.5}, "run from 0 to 255"),
        (shaded(), {"threshold": 300}, "run from 0 to 255"),
        ((X // 40).astype(np.uint8), {}, "grey values 0, 1, 2. Give threshold="),
        (DISTANCES < 0, {"periodic": True}, "No path.*invert=True"),
        (shaded(), {"periodic": "z"}, "periodic must be"),
        (shaded(), {"sides": "wrap"}, "there are none"),
        (shaded(), {"invert": "no"}, "True or False"),
        (shaded(), {"page": 1}, "page= from 0 to 0"),
    ],
)
def test_images_and_options_that_cannot_be_used(read, pixels, options, cause):
    with pytest.raises(vs.MeshError, match=cause):
        read(pixels, **options)


def test_a_stack_needs_a_page(tmp_path):
    first, second = Image.fromarray(X > 50), Image.fromarray(X > 75)
    first.save(tmp_path / "a.tif", save_all=True, append_images=[second])
    with pytest.raises(vs.MeshError, match="page= from 0 to 1"):
        vs.mesh.read_domain(tmp_path / "a.tif")
    assert vs.mesh.read_domain(tmp_path / "a.tif", page=1).area == approx(2000, rel=1e-4)


def test_the_permeability_of_an_image_counts_solid_that_lines_its_sides(read):
    domain = read((Y > 20) & (Y < 40), scale=1e-6, periodic=True)
    exact = np.diag([20e-6**2 / 12 * 20 / 80, 0])
    assert vs.permeability(domain, 2, cells=12) == approx(exact, abs=1e-3 * exact.max())
    mesh = vs.mesh.create_voronoi(12, domain)
    with pytest.raises(vs.MeshError, match=r"A wall lies on them.*'solid'.*its domain"):
        vs.permeability(mesh)
    for mistake, mend in [
        (lambda: vs.permeability(mesh, cells=12), "cells is for a domain"),
        (lambda: vs.permeability("a.png"), "read_domain"),
        (lambda: vs.permeability(read(DISTANCES < 0), cells=12), "permeability is 0"),
        (lambda: vs.functionspace(domain, ("NCVEM", 2)), "create_voronoi"),
        (lambda: vs.mesh.create_voronoi(domain, 12), "number of cells first"),
    ]:
        with pytest.raises(vs.VemStokesError, match=mend):
            mistake()
