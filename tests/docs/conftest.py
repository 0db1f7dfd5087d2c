import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

import vemstokes as vs


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """Work in a folder that has the sample meshes, and leave no plugin or figure behind."""
    shutil.copytree(Path(__file__).parents[2] / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(vs.plugins, "_registered", {kind: {} for kind in vs.plugins.KINDS})
    yield
    plt.close("all")
