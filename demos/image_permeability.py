"""The permeability of a porous medium, from a black-and-white image of it.

The image shows a square array of cylinders that fill 30% of the plane, turned by 45 degrees and cut
anywhere. Sangani and Acrivos give its permeability, so the result shows what the pixels cost.
"""

from pathlib import Path

import numpy as np
from PIL import Image

import vemstokes as vs

PIXELS, PIXEL = 400, 1e-6  # across the image, and the width of one in metres
SPACING = PIXELS / 2 / np.sqrt(2)  # of the cylinders, in pixels
EXACT = (SPACING * PIXEL) ** 2 / 102.881


def draw(path):
    y, x = np.mgrid[:PIXELS, :PIXELS]
    z = (x + 17.3 + 1j * (y + 40.6)) * np.sqrt(1j) / SPACING
    Image.fromarray(np.abs(z - np.round(z)) > np.sqrt(0.3 / np.pi)).save(path)


def main():
    Path("results").mkdir(exist_ok=True)
    draw("results/cylinders.png")
    domain = vs.mesh.read_domain("results/cylinders.png", scale=PIXEL, periodic=True)
    mesh = vs.mesh.create_voronoi(1000, domain)
    K = vs.permeability(mesh)
    print(f"Permeability in m^2:\n{K}\nExactly {EXACT:.5g} times the identity")
    assert np.abs(K / EXACT - np.eye(2)).max() < 5e-3
    vs.plot.save("results/image_permeability.png", vs.plot.mesh(mesh))


if __name__ == "__main__":
    main()
