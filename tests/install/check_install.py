"""Install a wheel and a git URL into new environments, and run the demo: `make test-install`.

This needs the package index, so the file's name keeps it out of `make test`.
"""

import json
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def wheel(folder):
    """Build the wheel from the source archive, so that both are tried."""
    run(sys.executable, "-m", "build", "--no-isolation", "-o", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """Name the last commit, without the changes since."""
    return f"git+{ROOT.as_uri()}@{run('git', 'rev-parse', 'HEAD', cwd=ROOT).strip()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_runs_the_demo(source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / "bin"
    run(programs / "pip", "install", "--no-compile", source(tmp_path), cwd=tmp_path)
    script = "import vemstokes, vemstokes_io; print(*vemstokes.__path__, *vemstokes_io.__path__)"
    assert run(programs / "python", "-c", script, cwd=tmp_path).count(str(programs.parent)) == 2
    result = json.loads(run(programs / "vemstokes", "demo", "--json", cwd=tmp_path))
    assert result["boundaries"]["right"]["flux"] == pytest.approx(1)
    assert {Path(name).suffix for name in result["files"]} >= {".xdmf", ".png"}
    assert all((tmp_path / name).stat().st_size for name in result["files"])
