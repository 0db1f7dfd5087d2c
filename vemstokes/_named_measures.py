"""Let measures take names, as in `ds("inlet")`, in the versions of UFL that take only numbers.

UFL before 2026.2 refuses a name as the measure is made, before any of our code sees it. There,
`Measure` is handed a whole number that spells the name. UFL then sorts, compares, hashes and
pickles it like any other tag, and measures without names are made exactly as before.
"""

import sys
from functools import wraps
from typing import Any

_MARK = b"\x01" + bytes(8)  # puts every name above the 64-bit tags of a mesh


class _Name(int):
    """A name, whose bytes are the digits of this number."""

    def __str__(self) -> str:
        digits = self.to_bytes((self.bit_length() + 7) // 8)
        return digits.removeprefix(_MARK).decode(errors="surrogatepass")

    def __repr__(self) -> str:
        return repr(str(self))


def _as_number(part: Any) -> Any:
    if isinstance(part, tuple):
        return tuple(map(_as_number, part))
    if isinstance(part, str) and part != "everywhere":
        return _Name.from_bytes(_MARK + part.encode(errors="surrogatepass"))
    return part


def part_of(integral: Any) -> Any:
    """Return the tag or the name that an integral is over, or None for the whole."""
    part = integral.subdomain_id()
    if isinstance(part, _Name):
        return str(part)
    return None if part == "everywhere" else part


def allow_names() -> None:
    """Make UFL's measures take names, if UFL has been imported and they do not yet."""
    measure = getattr(sys.modules.get("ufl"), "Measure", None)
    if measure is None or _takes_names(measure):
        return
    original = measure.__init__

    @wraps(original)
    def with_names(
        self: Any,
        integral_type: str,
        domain: Any = None,
        subdomain_id: Any = "everywhere",
        *others: Any,
        **options: Any,
    ) -> None:
        original(self, integral_type, domain, _as_number(subdomain_id), *others, **options)

    measure.__init__ = with_names


def _takes_names(measure: Any) -> bool:
    try:
        measure("ds", subdomain_id="name")
    except ValueError:
        return False
    return True
