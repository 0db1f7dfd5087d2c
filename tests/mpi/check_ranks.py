"""The PETSc back end under real MPI. `make test-petsc` installs both and runs this."""

import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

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
    run = mpirun(4, HERE / "compare.py", "fail")
    assert run.returncode != 0
    assert "The force f is not finite" in run.stderr


def test_options_reach_petsc():
    run = mpirun(2, HERE / "compare.py", "options")
    assert run.returncode == 0, run.stderr
    for expected in ("type: gmres", "type: lu", "mumps", "mpiaij"):
        assert expected in run.stdout
