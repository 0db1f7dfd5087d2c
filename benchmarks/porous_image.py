"""The permeability of an image of 1,000 x 1,000 pixels with 450 grains: CPU time and accuracy.

python benchmarks/porous_image.py
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

import vemstokes as vs
from harness import RESULTS, Row, print_machine, print_table
from vemstokes.mesh.domains.sizes import default_cells

PIXELS, GRAINS = 1000, 450


def draw(path: Path, repeats: bool) -> None:
    """Save overlapping discs, which go on across the sides if the image `repeats`."""
    rng, is_fluid = np.random.default_rng(1), np.ones((PIXELS, PIXELS), dtype=bool)
    for centre in rng.uniform(0, PIXELS, (GRAINS, 2)):
        arms = np.arange(PIXELS) + 0.5 - centre[:, None]
        x, y = (arms + PIXELS / 2) % PIXELS - PIXELS / 2 if repeats else arms
        is_fluid &= x**2 + y[:, None] ** 2 > rng.uniform(10, 24) ** 2
    Image.fromarray(is_fluid).save(path)


def rows() -> Iterator[Row]:
    RESULTS.mkdir(exist_ok=True)
    for repeats, factor, order in ((True, 1, 3), (True, 3, 4), (False, 1, 3)):
        draw(RESULTS / "grains.png", repeats)
        times = [time.process_time()]
        domain = vs.mesh.read_domain(RESULTS / "grains.png", periodic=True)
        times.append(time.process_time())
        mesh = vs.mesh.create_voronoi(factor * default_cells(domain), domain)
        times.append(time.process_time())
        (xx, xy), (_, yy) = vs.permeability(mesh, order)
        seconds = np.diff([*times, time.process_time()]).tolist()
        entries = (f"{each:.4f}" for each in (xx, yy, xy))
        yield "joined" if repeats else "mirrored", mesh.num_cells, order, *seconds, *entries


if __name__ == "__main__":
    print_machine()
    header = ["sides", "cells", "order", "read, s", "mesh, s", "solve, s", "Kxx", "Kyy", "Kxy"]
    print_table("Permeability in square pixels, and CPU time", header, rows())
