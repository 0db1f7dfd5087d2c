"""Phrases shared by the messages about meshes."""

from vemstokes._arrays import Floats


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return "1 cell" or "1,200 cells"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def place(point: Floats) -> str:
    """Return a point as "(x, y)"."""
    return f"({point[0] + 0.0:.8g}, {point[1] + 0.0:.8g})"


def span(bounds: Floats) -> str:
    """Return a sentence on where a mesh lies, which shows up a mistake in the units."""
    return f"The mesh spans {place(bounds[0])} to {place(bounds[1])}."
