"""Print pip constraints that hold every requirement of pyproject.toml at its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
optional = [each for extra in project["optional-dependencies"].values() for each in extra]
for requirement in dict.fromkeys(project["dependencies"] + optional):
    if floor := re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", requirement):
        print(f"{floor[1]}=={floor[2]}")
    elif requirement in project["dependencies"]:
        raise SystemExit(f"The dependency {requirement!r} needs a lowest version, given with >=.")
