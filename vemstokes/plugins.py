"""Find elements, subspace generators, formats and solvers by name.

Built-in and third-party plugins alike are entry points in the groups `vemstokes.<kind>`. Each is
imported only when it is asked for, so a broken one harms nothing else.
"""

import sys
from functools import cache
from importlib.metadata import Distribution, EntryPoint, entry_points
from typing import Any

from vemstokes.errors import VemStokesError, suggest

__all__ = ["KINDS", "load", "names", "register"]

KINDS = ("elements", "subspaces", "formats", "solvers")

_registered: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}


def register(kind: str, name: str, plugin: Any) -> None:
    """Make `plugin` available as `name` in this process, ahead of any entry point of that name."""
    _check_kind(kind)
    if not isinstance(name, str) or not (kind == "formats" or callable(plugin)):
        raise VemStokesError(
            f"register takes a kind, a name and a class, not {name!r}, {plugin!r}."
        )
    _registered[kind][name] = plugin


def names(kind: str) -> list[str]:
    """Return the names of all plugins of one kind, without importing any."""
    _check_kind(kind)
    return sorted({*_registered[kind], *_installed(kind)})


def load(kind: str, name: str) -> Any:
    """Return the plugin called `name`, importing it if need be."""
    if name not in names(kind):
        raise VemStokesError(f"No {kind[:-1]} is called {name!r}. {suggest(name, names(kind))}")
    if name in _registered[kind]:
        return _registered[kind][name]
    entry = _installed(kind)[name]
    try:
        plugin = entry.load()
        if kind != "formats" and not callable(plugin):
            raise TypeError(f"expected a class, not a {type(plugin).__name__}")
    except (Exception, SystemExit) as error:
        raise VemStokesError(
            f"The {kind[:-1]} plugin {name!r} ({entry.value}, from the package "
            f"{_name_of(entry.dist)}) failed to load: {type(error).__name__}: {error}. "
            "Reinstall or remove that package."
        ) from error
    return plugin


def conversion(name: str) -> Any:
    """Return a function of the file layer, for a shortcut such as `flow.write`."""
    return _installed("conversions")[name].load()


def _check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise VemStokesError(f"{kind!r} is no kind of plugin. {suggest(kind, KINDS)}")


@cache
def _name_of(package: Distribution | None) -> str:
    return package.name if package else "unknown"


@cache
def _installed(kind: str) -> dict[str, EntryPoint]:
    # Ours come last and so win: installing a package must not change what a built-in name does.
    entries = _entry_points(*sys.path).select(group=f"vemstokes.{kind}")
    return {e.name: e for e in sorted(entries, key=lambda e: _name_of(e.dist) == "vemstokes")}


@cache
def _entry_points(*_path: str) -> Any:
    """Return those of all groups, since to find any is to read every package's list."""
    return entry_points()
