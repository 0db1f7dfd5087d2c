"""The CSV file of forces."""

import csv

import numpy as np
import pytest

import vemstokes as vs
from vemstokes.io.force_log import ForceLog


@pytest.fixture(scope="module")
def flows():
    V = vs.functionspace(vs.mesh.create_unit_square(3), ("NCVEM", 2))
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc(lambda t: (t, 0), "top")]
    return list(vs.StokesProblem(V, bcs=bcs).evolve(0.1, 0.6))


def write(path, flows, mode="w", wheres=("top", "left")):
    with ForceLog(path, wheres, mode) as log:
        for flow in flows:
            log.write(flow)
    return path.read_bytes()


def test_every_row_is_there_at_once_and_exact(flows, tmp_path):
    path = tmp_path / "new" / "forces.csv"
    with ForceLog(path, "top") as log:
        for count, flow in enumerate(flows, start=1):
            log.write(flow)
            table = np.genfromtxt(path, delimiter=",", names=True, ndmin=1)
            assert len(table) == count and table[-1].item() == (flow.time, *flow.force("top"))
    assert table.dtype.names == ("time", "force_x_top", "force_y_top")
    with pytest.raises(vs.VemStokesError, match="closed"):
        log.write(flow)


@pytest.mark.parametrize("lost", [0, 1, 30])
def test_a_restart_gives_the_file_of_an_unbroken_run(flows, tmp_path, lost):
    whole = write(tmp_path / "whole.csv", flows)
    killed = write(tmp_path / "run.csv", flows[:5])
    (tmp_path / "run.csv").write_bytes(killed[: len(killed) - lost])
    assert write(tmp_path / "run.csv", flows[3:], "a") == whole
    assert write(tmp_path / "missing.csv", flows, "a") == whole


def test_a_file_saved_by_a_spreadsheet_is_continued(flows, tmp_path):
    whole, path = write(tmp_path / "whole.csv", flows), tmp_path / "run.csv"
    path.write_bytes(b"\xef\xbb\xbf" + write(path, flows[:3]).replace(b"\n", b"\r\n"))
    assert write(path, flows[3:], "a") == whole


def test_times_go_back_only_after_a_discard(flows, tmp_path):
    with ForceLog(tmp_path / "run.csv", ["top", "left"]) as log:
        for flow in flows:
            log.write(flow)
        with pytest.raises(vs.VemStokesError, match="discard_after"):
            log.write(flows[2])
        log.discard_after(0.2)
        assert (tmp_path / "run.csv").read_bytes() == write(tmp_path / "short.csv", flows[:2])
        log.write(flows[2])
    assert (tmp_path / "run.csv").read_bytes() == write(tmp_path / "short.csv", flows[:3])


def test_labels_stay_text(flows, tmp_path):
    label, path = '=lid, "é"\n', tmp_path / "run.csv"
    write(path, flows[:1], wheres={label: lambda x: x[1] > 0.99})
    write(path, flows[1:2], "a", wheres={label: "top"})
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["time", f"force_x_{label}", f"force_y_{label}"] and len(rows) == 2


def test_a_mistake_leaves_the_old_file_alone(flows, tmp_path):
    path = tmp_path / "run.csv"
    before = write(path, flows)
    for arguments, message in [
        (("a", "top"), "its columns are"),
        (("w", "tpo"), "Did you mean 'top'"),
        (("r", "top"), "no mode"),
        (("w", lambda x: x[0] > 0), "a label"),
        (("w", []), "one or more"),
    ]:
        with pytest.raises(vs.VemStokesError, match=message):
            write(path, flows, *arguments)
        assert path.read_bytes() == before
