"""Load the TOML of a case file, however an editor has saved it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from vemstokes._files import remember_input
from vemstokes.errors import VemStokesError, suggest
from vemstokes.io.encodings import decode

MOST_BYTES = 1_000_000

# What a line that is not TOML most likely has in it, and the mend.
_ADVICE = (
    ("[\u201c\u201d\u2018\u2019]", "Use straight quotes, not curly ones."),
    ("[\u00a0\u3000]", "It holds a no-break space; type a plain one."),
    (r'"[^"]*\\', "Write paths with /, or between 'single quotes'."),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "Write decimals with a point."),
    (r"[=,\[]\s*[-+]?(\.\d|\d+\.(?!\d))", "Write digits on both sides of the point, as in 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*\(", "Write lists in [square brackets], and formulas between quotes."),
    (r"^\s*\[(boundary|region)\]", "Start each block with [[double brackets]]."),
    (r"^[^=\"']*=[^\"']*[A-Za-z*/^][^\"']*$", "Put names and formulas between quotes."),
)


def is_case_file(path: Path) -> bool:
    """Tell a case file from a mesh, by its name. Notepad adds the .txt."""
    return path.name.lower().endswith((".toml", ".toml.txt"))


def load_document(path: Path) -> dict[str, Any]:
    """Return the tables of a case file."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        others = sorted(each.name for each in path.parent.glob("*") if is_case_file(each))
        hint = f" {suggest(path.name, others)}" if others else ""
        raise VemStokesError(f"No such file.{hint}") from None
    except OSError as error:
        raise VemStokesError(f"Cannot read the file: {error.strerror}.") from None
    if len(data) > MOST_BYTES:
        raise VemStokesError(f"A case file may have at most {MOST_BYTES:,} bytes.")
    remember_input(path)
    text = decode(data)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise VemStokesError(_explain(str(error), text.split("\n"))) from None
    except RecursionError:
        raise VemStokesError("Its lists or tables are nested too deeply.") from None


def as_path(text: str, folder: Path) -> Path:
    """Return a path that a case file in `folder` gives, with either kind of slash."""
    if re.search(r"[\x00-\x1f]", text):
        raise VemStokesError(
            f"The path {text!r} holds a control character, which is what a backslash between "
            "double quotes makes. Write it with /, or between 'single quotes'."
        )
    if not text.strip():
        raise VemStokesError("The file name is empty.")
    if os.name != "nt" and re.match(r"[A-Za-z]:\\|[A-Za-z]:/", text):
        raise VemStokesError(f"{text} is on a Windows drive. Give a path from the case file.")
    path = folder / os.path.expanduser(text.replace("\\", "/"))
    short = os.path.normpath(path)  # without "cases/../", unless a link makes that differ
    return Path(short) if os.path.realpath(short) == os.path.realpath(path) else path


def _explain(message: str, lines: list[str]) -> str:
    found = re.search(r"at line (\d+)", message)
    if found is None:
        return f"This is not valid TOML: {message}."
    line = lines[int(found[1]) - 1].strip(" \t")
    if "overwrite" in message:
        advice = "A key may be given only once."
    else:
        advice = next((mend for pattern, mend in _ADVICE if re.search(pattern, line)), "")
    return f"This is not valid TOML: {message}, in {line[:100]!r}. {advice}".rstrip()
