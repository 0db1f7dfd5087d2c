"""The `vemstokes` command. Only `main` is public."""

from vemstokes.cli.entry import main

__all__ = ["main"]
