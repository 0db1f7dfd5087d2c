"""Virtual elements: what a plugin must give, and what follows from it."""

from vemstokes.elements.conformance import check_element
from vemstokes.elements.protocol import Element, SubspaceGenerator
from vemstokes.polynomials.edges import legendre

__all__ = ["Element", "SubspaceGenerator", "check_element", "legendre"]
