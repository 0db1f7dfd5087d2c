"""Keep the scalars and the particles that a flow carries among the entries of its state."""

from collections.abc import Iterable
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

from vemstokes.errors import VemStokesError

if TYPE_CHECKING:
    from vemstokes.flow.particles.paths import Paths
    from vemstokes.flow.results.flow import Flow
    from vemstokes.transport.scalars.result import Scalar

PATHS = "paths"
PREFIXES = ("scalar", "particle_", "temperature_")


def with_carried(flow: "Flow", carried: Iterable[Any]) -> "Flow":
    """Return the flow with these scalars and paths in its state, in place of any so named."""
    named: dict[str, Any] = {}
    for each in carried:
        if not hasattr(each, "mixing_index") and not hasattr(each, "exits"):
            raise VemStokesError(f"A flow carries scalars and paths, not a {type(each).__name__}.")
        if (name := getattr(each, "name", PATHS)) in named:
            raise VemStokesError(f"Two of those that the flow carries are called {name!r}.")
        if not each.mesh.has_cells_of(flow.mesh):
            raise VemStokesError(f"{name!r} lies on another mesh than the flow.")
        named[name] = each
    entries = dict(flow.extras)
    paths = named.pop(PATHS) if hasattr(named.get(PATHS), "exits") else None
    if paths is not None:
        if not paths.is_in(flow):
            raise VemStokesError("These paths were last moved by another flow than this one.")
        entries |= paths.state()
    if named:
        scalars = (_numbered(flow) | named).values()
        entries = {key: value for key, value in entries.items() if not key.startswith("scalar")}
        for number, scalar in enumerate(scalars):
            entries |= scalar.state(f"scalar{number}_")
    return flow.amended(extras=entries)


def scalars_of(flow: "Flow") -> dict[str, "Scalar"]:
    """Return the flow's temperature and the scalars in its state, by name."""
    own = {"temperature": flow.temperature} if hasattr(flow, "temperature") else {}
    return own | _numbered(flow)


def paths_of(flow: "Flow") -> "Paths | None":
    """Return the paths in the flow's state, if any."""
    from vemstokes.flow.particles.paths import Paths

    return Paths.from_state(flow, flow.extras) if "particle_times" in flow.extras else None


def _numbered(flow: "Flow") -> dict[str, "Scalar"]:
    prefixes = [*takewhile(lambda p: f"{p}name" in flow.extras, map("scalar{}_".format, count()))]
    if not prefixes:
        return {}
    from vemstokes.transport.scalars.result import Scalar

    return {each.name: each for each in (Scalar.from_state(flow, flow.extras, p) for p in prefixes)}
