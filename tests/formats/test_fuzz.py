"""Whatever the damage, each of our parsers gives a mesh or a MeshError, and soon."""

import faulthandler
import os
import re
import sys
import zlib

import h5py
import meshio
import numpy as np
import pytest

import vemstokes as vs
from formats import companions
from formats.damage import corruptions, outcome
from formats.samples import CELLS, POINTS, TEXTS, put, tagged_mesh

ROUNDS = int(os.environ.get("VEMSTOKES_FUZZ_ROUNDS", "20"))
WORDS = [b"0", b"-1", b"1", b"2", b"3", b"7", b"99", b"4000000000", b"9" * 20, b"1e308", b"nan"]
WORDS += [b"-inf", b".5", b"x", b""]

_MARKERS = companions.dolfin_collection(1, (0, 0, 2), (3, 2, 1))
_SQUARE = [(x / 2, y / 2) for y in range(3) for x in range(3)]
# The first file of each set is the one to read.
FILE_SETS = {name: {name: text} for name, text in TEXTS.items()} | {
    "triangle": {f"a.{suffix}": companions.TRIANGLE[suffix] for suffix in ("node", "ele", "poly")},
    "dolfin": {"a.xml": companions.dolfin_mesh(f"<domains>{_MARKERS}</domains>")},
    "dolfin markers": {
        "a.xml": companions.dolfin_mesh(),
        "a_facet_region.xml": companions.dolfin_function(1, [3, 1, 0, 3, 0, 0, 0, 3, 3]),
    },
    "mfem tree": {"a.mesh": companions.MFEM_TREE},
    "mfem nodes": {"a.mesh": companions.mfem_with_nodes("L2_T1_2D_P2", _SQUARE)},
    "fluent layer": {"a.msh": companions.FLUENT_LAYER},
}


@pytest.fixture(autouse=True)
def no_hang():
    """End the process if a test hangs, since no exception could stop a compiled loop."""
    faulthandler.dump_traceback_later(60 + 3 * ROUNDS, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


def mutations(data):
    """Yield the file with a word replaced, with lines lost, doubled or moved, and with junk."""
    rng = np.random.default_rng(zlib.crc32(data))
    words, lines = list(re.finditer(rb"[\w.+-]+", data)), data.split(b"\n")
    for _ in range(ROUNDS):
        word = words[rng.integers(len(words))]
        yield data[: word.start()] + WORDS[rng.integers(len(WORDS))] + data[word.end() :]
    for _ in range(ROUNDS // 2):
        start, stop = np.sort(rng.integers(len(lines), size=2))
        changes = ([], 2 * lines[start:stop], lines[start:stop][::-1])
        yield b"\n".join(lines[:start] + changes[rng.integers(3)] + lines[stop:])
    yield from corruptions(data, ROUNDS // 4)


def is_refused(entry):
    mesh = outcome(entry, entry.read_bytes())
    assert mesh is None or 0 < mesh.area < np.inf
    return mesh is None


def refusals(entry, files):
    assert not is_refused(entry)
    count = 0
    for file in files:
        whole = file.read_bytes()
        for damaged in mutations(whole):
            file.write_bytes(damaged)
            count += is_refused(entry)
        file.write_bytes(whole)
    return count


@pytest.mark.study
@pytest.mark.parametrize("name", FILE_SETS)
def test_text_files(tmp_path, name, capfd):
    files = [put(tmp_path, *each) for each in FILE_SETS[name].items()]
    assert refusals(files[0], files) > 0
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", ["vtu", "vtp", "vtk", "pvd", "xdmf", "mat", "msh", "ply"])
def test_written_files(tmp_path, suffix):
    vs.write_mesh(tmp_path / f"a.{suffix}", tagged_mesh("mixed"))
    assert refusals(tmp_path / f"a.{suffix}", [tmp_path / f"a.{suffix}"]) > 0


def test_the_arrays_of_med(tmp_path):
    """Damage to HDF5's own structure is for its library to find, so only the arrays change."""
    path, rng = tmp_path / "a.med", np.random.default_rng(0)
    cells, data = [("triangle", CELLS[:2])], {"cell_tags": [[-1, 0]], "k": [[1.0, 2.0]]}
    source = meshio.Mesh(POINTS, cells, cell_data=data)
    source.cell_tags = {-1: ["plug"]}
    source.write(path)
    whole, keys, count = path.read_bytes(), [], 0
    with h5py.File(path) as file:
        file.visititems(lambda key, item: keys.append(key) if hasattr(item, "shape") else None)
    for _ in range(ROUNDS):
        path.write_bytes(whole)
        with h5py.File(path, "a") as file:
            key = keys[rng.integers(len(keys))]
            values = file.pop(key)[()].ravel().astype(float)
            values[rng.integers(len(values))] = rng.choice([0, -1, 99, 2**40, np.nan])
            file[key] = values[rng.integers(2) :]
        count += is_refused(path)
    assert count > 0
