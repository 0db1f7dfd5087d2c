"""The PETSc back end under real MPI. `make test-petsc` installs both and runs this."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vemstokes as vs

HERE = Path(__file__).parent
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
}


def mpirun(ranks, *arguments, cwd=None):
    command = ["mpirun", "-n", str(ranks), sys.executable, *map(str, arguments)]
    environment = os.environ | OPEN_MPI
    return subprocess.run(
        command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=600
    )


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_result_equals_the_serial_one_and_each_cell_has_one_owner(ranks):
    run = mpirun(ranks, HERE / "compare.py", "compare")
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout)
    assert result["difference"] < 1e-9
    assert sorted(np.concatenate(result["cells"])) == list(range(result["num_cells"]))
    assert np.ptp([len(cells) for cells in result["cells"]]) <= 1


def test_an_error_on_one_rank_stops_all_with_a_message():
    run = mpirun(4, HERE / "compare.py", "fail_on_one_rank")
    assert run.returncode != 0
    assert "The force f is not finite" in run.stderr


def test_options_reach_petsc():
    run = mpirun(2, HERE / "compare.py", "pass_options")
    assert run.returncode == 0, run.stderr
    for expected in ("type: gmres", "type: lu", "mumps", "mpiaij"):
        assert expected in run.stdout


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_forms_and_their_gradients_equal_the_serial_ones(ranks):
    run = mpirun(ranks, HERE / "compare_forms.py")
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) < 1e-9


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("script", ["compare_transport.py", "compare_shapes.py"])
def test_scalars_buoyancy_and_true_shapes_equal_the_serial_ones(script, ranks):
    run = mpirun(ranks, HERE / script)
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) < 1e-8


CASE = """
[mesh]
generate = "voronoi"
cells = 120
box = [[0, 0], [3, 1]]
holes = [{ center = [1, 0.5], radius = 0.2, segments = 12 }]

[[boundary]]
velocity = [0, 0]

[[boundary]]
where = "left"
inflow = 1

[[boundary]]
where = "right"
pressure = 0

[output]
checkpoint = "state.h5"
"""


@pytest.mark.parametrize("more", ["", "[time]\nstep = 0.1\nend = 0.3", "[adapt]\ntolerance = 5"])
def test_the_command_prints_once_and_writes_the_serial_result(tmp_path, more):
    (tmp_path / "case.toml").write_text(CASE + more)
    flows = []
    for ranks in (1, 2):
        run = mpirun(ranks, "-m", "vemstokes", "solve", "case.toml", "--json", cwd=tmp_path)
        assert run.returncode == 0, run.stderr
        assert json.loads(run.stdout)["boundaries"]["right"]["flux"] == pytest.approx(1)
        flows.append(vs.io.read_checkpoint(tmp_path / "state.h5"))
    np.testing.assert_allclose(flows[1].dofs, flows[0].dofs, rtol=0, atol=1e-9)


CARRIED = """
[[scalar]]
diffusivity = 0.05
boundary = [{ where = "left", value = "y" }]

[particles]
where = "left"
count = 10
"""
HEAT = "[heat]\ndiffusivity = 1\nbuoyancy = [0, 9]\nboundary = [{ where = 'left', value = 'y' }]\n"


@pytest.mark.parametrize("more", ["", HEAT + "[time]\nstep = 0.1\nend = 0.3"])
def test_the_command_carries_what_one_process_does(tmp_path, more):
    (tmp_path / "case.toml").write_text(CASE + CARRIED + more)
    found = []
    for ranks in (1, 2):
        run = mpirun(ranks, "-m", "vemstokes", "solve", "case.toml", cwd=tmp_path)
        assert run.returncode == 0, run.stderr
        found.append(vs.io.read_carried(tmp_path / "state.h5"))
    np.testing.assert_allclose(*(each.pop("paths").ends for each in found), atol=1e-6)
    for name in found[0]:
        np.testing.assert_allclose(*(each[name].dofs for each in found), atol=1e-7)


def test_the_command_stops_all_ranks_on_an_error_that_only_one_meets(tmp_path):
    (tmp_path / "case.toml").write_text(CASE + '[flow]\nviscosity = "2.5 - x"')
    run = mpirun(2, "-m", "vemstokes", "solve", "case.toml", cwd=tmp_path)
    assert run.returncode != 0
    assert "viscosity must be positive" in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_viscosity_laws_equal_the_serial_ones(ranks):
    run = mpirun(ranks, HERE / "compare_rheology.py")
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) < 1e-6
