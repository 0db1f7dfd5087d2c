import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from vemstokes import _files
from vemstokes.cli import main

CHANNEL = """
[mesh]
generate = "square"
cells = [6, 2]
box = [[0, 0], [3, 1]]

[[boundary]]
velocity = [0, 0]

[[boundary]]
where = "left"
inflow = 1

[[boundary]]
where = "right"
pressure = 0
"""


@dataclass
class Command:
    """Runs the command in this process, each time as if it had read no file yet."""

    capsys: pytest.CaptureFixture

    def run(self, *words):
        _files._inputs.clear()
        code = main([str(word) for word in words])
        return code, *self.capsys.readouterr()

    def json(self, *words):
        code, out, err = self.run(*words, "--json")
        assert code == 0, err
        return json.loads(out)

    def solve(self, text, *flags):
        Path("case.toml").write_text(text, encoding="utf-8")
        return self.json("solve", "case.toml", *flags)

    def refusal(self, *words, code=2):
        """Return the message of a command that stops before it factorises or writes."""
        before = set(Path().rglob("*"))
        found, out, err = self.run(*words)
        assert (found, out) == (code, ""), err
        assert "Traceback" not in err
        assert "factorisation" not in err
        assert set(Path().rglob("*")) == before
        return err[err.index("vemstokes: error: ") :]

    def refusal_of(self, text, *flags, code=2):
        Path("case.toml").write_text(text, encoding="utf-8")
        return self.refusal("solve", "case.toml", *flags, code=code)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)


@pytest.fixture
def channel():
    """Poiseuille flow, u = 6 y (1 - y) and p = 12 (3 - x), which order 2 reproduces."""
    return CHANNEL
