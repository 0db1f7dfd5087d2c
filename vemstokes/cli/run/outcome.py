"""What a steady, adaptive or unsteady solve hands to the summary."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vemstokes.flow.particles.paths import Paths
from vemstokes.flow.results.flow import Flow


@dataclass(frozen=True)
class Outcome:
    """The last flow, and how it was reached.

    Attributes:
        seconds: The time in each phase, over all solves.
        facts: Further entries of the summary.
        files: Those that were written on the way.
        paths: Those of an unsteady run's particles.
    """

    flow: Flow
    seconds: dict[str, float]
    facts: dict[str, Any]
    files: tuple[Path, ...] = ()
    paths: Paths | None = None
