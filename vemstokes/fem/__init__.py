"""Spaces, data, constraints and terms, and the one system, Newton and BDF that solve them."""

import vemstokes
from vemstokes._dolfinx import NotHereError, missing


def __getattr__(name: str) -> object:
    # DOLFINx's programs begin with `from dolfinx import fem`.
    if name in vemstokes.__all__:
        raise NotHereError(f"vemstokes.fem is internal. Write vs.{name}, with vemstokes as vs.")
    raise missing(f"module {__name__!r}", name)
