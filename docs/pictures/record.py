"""Run the demos and the tutorials, and keep their pictures and output for the manual.

    python docs/pictures/record.py [NAME ...]

A name is that of a demo, or "tutorials". With none, all are run, for some minutes.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
LARGEST = (1300, 720)  # pixels


def keep(picture: Path, target: Path) -> None:
    """Store a small copy of a picture."""
    image = Image.open(picture).convert("RGB")
    image.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    image.save(target, quality=80, method=6)


def record_demo(name: str, folder: Path) -> None:
    command = [sys.executable, str(ROOT / "demos" / f"{name}.py")]
    printed = subprocess.check_output(command, cwd=folder, text=True)
    (DOCS / "gallery" / f"{name}.txt").write_text(printed, "utf-8")
    keep(folder / "results" / f"{name}.png", DOCS / "gallery" / f"{name}.webp")


def record_tutorials(folder: Path) -> None:
    """Have the tests follow the tutorials, and take the pictures that their pages show."""
    tests = ["tests/docs/test_pages.py", "tests/cli/test_manual.py", "-k", "tutorial"]
    subprocess.check_call([sys.executable, "-m", "pytest", *tests, "--basetemp", folder], cwd=ROOT)
    for page in DOCS.glob("tutorials/*.md"):
        for link in re.findall(r"\(([^()]+\.webp)\)", page.read_text("utf-8")):
            keep(next(folder.rglob(f"{Path(link).stem}.png")), page.parent / link)


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    for name in sys.argv[1:] or [*(path.stem for path in ROOT.glob("demos/*.py")), "tutorials"]:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            if name == "tutorials":
                record_tutorials(Path(scratch))
            else:
                record_demo(name, Path(scratch))
