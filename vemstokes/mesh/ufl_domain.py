"""A mesh, and the functions on it, as UFL sees them."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

import ufl

from vemstokes._frozen import Frozen
from vemstokes._named_measures import allow_names
from vemstokes.mesh.polygons import Polygons

allow_names()


@dataclass(frozen=True)
class UflElement(ufl.AbstractFiniteElement):  # type: ignore[misc]
    """The little that UFL asks of an element.

    UFL knows no polygons, so its triangle stands in. Nothing is ever mapped to that cell, and forms
    that mention a reference cell are refused.
    """

    family: str
    degree: int
    shape: tuple[int, ...]

    cell = ufl.triangle
    pullback = ufl.identity_pullback
    sobolev_space = ufl.H1
    sub_elements = ()

    @property
    def embedded_superdegree(self) -> int:
        """The degree of the projections."""
        return self.degree

    embedded_subdegree = embedded_superdegree

    @property
    def reference_value_shape(self) -> tuple[int, ...]:
        """The shape of a value."""
        return self.shape

    def __str__(self) -> str:
        return f"{self.family}{self.degree}"


class Domain(ufl.Mesh):  # type: ignore[misc]
    """The domain of integrals over `mesh`."""

    def __init__(self, mesh: Polygons) -> None:
        super().__init__(UflElement("coordinates", 1, (2,)))
        self.mesh = mesh

    def __reduce__(self) -> tuple[Any, ...]:
        return ufl_domain, (self.mesh,)


class MeshCoefficient(Frozen, ufl.Coefficient):  # type: ignore[misc]
    """A coefficient that holds values. A copy may hold others, so each equals only itself."""

    _changeable = ("name", "array")
    stands_for: Any = None  # the expression to put in its place, if it is a view of another

    def __new__(cls, *_: Any, **__: Any) -> Any:
        return object.__new__(cls)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        ufl.Coefficient.__init__(self, self.ufl_function_space())  # UFL numbers it anew

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def __str__(self) -> str:
        return repr(self)


# A domain keeps its mesh alive, so an id is not reused while its entry is here.
_domains: WeakValueDictionary[int, Domain] = WeakValueDictionary()


def ufl_domain(mesh: Polygons) -> Domain:
    """Return the one domain of `mesh`."""
    domain = _domains.get(id(mesh))
    return _domains.setdefault(id(mesh), Domain(mesh)) if domain is None else domain


def mesh_of(data: Any) -> Any:
    """Return the mesh that a UFL expression lives on, or else None."""
    is_expression = isinstance(data, ufl.classes.Expr)
    domains = ufl.domain.extract_domains(data) if is_expression else ()
    return getattr(domains[0], "mesh", None) if domains else None
