"""Start-up, progress, signals and ranks."""

import itertools
import logging
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import NullCache

from vemstokes import plugins
from vemstokes._jit import caching, kernel
from vemstokes.cli.console import showing_progress
from vemstokes.solvers.cholesky import Cholesky


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "vemstokes", "solve", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--inflow" in run.stdout
    assert not any(name in run.stderr for name in ("numpy", "numba", "scipy", "importlib.metadata"))


def test_a_first_compilation_is_announced_once(capsys, monkeypatch):
    monkeypatch.setattr(caching, "_misses", itertools.count(1))
    monkeypatch.setattr(caching.KernelCache, "_files", lambda _: NullCache())
    for expected in (1, 0):
        compiled = kernel(lambda x: x)
        with showing_progress(quiet=False):
            assert compiled(1) == compiled(1.0) == compiled(True)
        said = capsys.readouterr().err
        assert said.count("Compiling") == expected and "warning" not in said


def test_a_terminal_gets_one_line_and_a_log_file_few(capsys, monkeypatch):
    for is_terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        with showing_progress(quiet=False):
            for step in range(100):
                logging.getLogger("vemstokes").info("step %d", step)
        shown = capsys.readouterr().err
        assert ("step 99" in shown) == is_terminal
        assert (shown.count("\n") == 0) if is_terminal else (0 < shown.count("\n") < 10)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_during_a_write_keeps_the_old_file(cli, channel, monkeypatch, number, code):
    cli.solve(channel, "-o", "a.vtu")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr("os.replace", lambda *_: signal.raise_signal(number))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        found, _, err = cli.run("solve", "case.toml", "-o", "a.vtu", "--order", "3")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert found == code
    assert err.endswith("Interrupted.\n")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_signals_are_not_held_back_during_a_factorisation(cli, channel, monkeypatch):
    seen, prepare = [], Cholesky.prepare

    def watched(*arguments, **options):
        seen.append(signal.getsignal(signal.SIGTERM))
        return prepare(*arguments, **options)

    monkeypatch.setattr(Cholesky, "prepare", watched)
    cli.solve(channel)
    assert seen == [signal.SIG_DFL]


def test_only_the_first_rank_prints_and_writes(cli, channel, monkeypatch):
    monkeypatch.setitem(plugins._registered["solvers"], "petsc", Cholesky)
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("PMI_RANK", "1")
    Path("case.toml").write_text(channel)
    assert cli.run("solve", "case.toml") == (0, "", "")
    assert list(Path().iterdir()) == [Path("case.toml")]
    monkeypatch.setenv("PMI_RANK", "0")
    assert cli.solve(channel)["dissipation"] == pytest.approx(36)


def test_an_error_on_a_rank_aborts(cli, channel, monkeypatch, capsys):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("PMI_RANK", "1")
    with pytest.raises(SystemExit, match="2"):
        cli.solve(channel + "[flow]\nsolver = 'lu'")
    assert "rank 1: case.toml: flow.solver: The solver 'lu' runs in one" in capsys.readouterr().err
