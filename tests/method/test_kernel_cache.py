"""Compiled kernels are cached, but never outlive a change to what they call."""

import subprocess
import sys

import pytest

CALLEE = "from vemstokes._jit import inner\n@inner\ndef value():\n    return {}\n"
CALLER = """
from callee import value
from vemstokes._jit import kernel

@kernel
def caller():
    return value()

print(caller(), sum(caller.stats.cache_hits.values()))
"""


@pytest.mark.study
def test_a_change_in_another_file_reaches_a_cached_kernel(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    outputs = []
    for value in (1, 1, 22):
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        outputs.append(subprocess.check_output([sys.executable, tmp_path / "caller.py"]).split())
    assert outputs == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]


@pytest.mark.study
def test_a_new_kernel_can_call_a_cached_one(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.replace("inner", "kernel").format(7))
    subprocess.run(
        [sys.executable, "-c", "import callee; callee.value()"], cwd=tmp_path, check=True
    )
    assert subprocess.check_output([sys.executable, tmp_path / "caller.py"]).split() == [b"7", b"0"]
