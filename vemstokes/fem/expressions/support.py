"""Refuse, by name, the parts of UFL that have no meaning here."""

from typing import Any

from ufl import classes
from ufl.corealg.traversal import unique_pre_traversal

from vemstokes.errors import VemStokesError
from vemstokes.mesh.ufl_domain import Domain, MeshCoefficient

GEOMETRY = (
    classes.SpatialCoordinate,
    classes.CellDiameter,
    classes.CellVolume,
    classes.FacetNormal,
    classes.FacetArea,
)

_NO_REFERENCE_CELL = "A polygon has no reference cell."
_REFUSED = {
    classes.Restricted: "Restrictions, jump and avg belong to interior-edge integrals (dS).",
    classes.CellAvg: 'Project onto the space ("DG", 0) instead.',
    classes.FacetAvg: "Trial and test functions are projected on each edge already.",
    classes.Imag: "Forms are real.",
    classes.ComplexValue: "Forms are real.",
    classes.BaseFormOperator: "Compute it into a vs.Function first.",
    classes.CoordinateDerivative: "There are no shape derivatives.",
    classes.ReferenceValue: _NO_REFERENCE_CELL,
    classes.ReferenceGrad: _NO_REFERENCE_CELL,
    classes.ReferenceDiv: _NO_REFERENCE_CELL,
    classes.ReferenceCurl: _NO_REFERENCE_CELL,
    classes.GeometricQuantity: (
        f"The geometry of a polygon is {', '.join(each.__name__ for each in GEOMETRY)}."
    ),
}


def check_supported(expression: Any) -> None:
    """Raise if `expression` holds anything that cannot be evaluated."""
    for node in unique_pre_traversal(expression):
        if isinstance(node, classes.Coefficient) and not isinstance(node, MeshCoefficient):
            raise VemStokesError("A ufl.Coefficient has no values. Use vs.Function(V).")
        if isinstance(node, classes.Constant) and not hasattr(node, "value"):
            raise VemStokesError("A ufl.Constant has no value. Use vs.Constant(mesh, value).")
        if isinstance(node, GEOMETRY):
            check_domain(node.ufl_domains()[0])
            continue
        for kind, reason in _REFUSED.items():
            if isinstance(node, kind):
                raise VemStokesError(f"UFL's {type(node).__name__} is not supported. {reason}")


def check_domain(domain: Any) -> None:
    """Raise unless `domain` is that of a polygon mesh."""
    if not isinstance(domain, Domain):
        raise VemStokesError(f"{domain} is not a vemstokes mesh. Pass a vs.Mesh to UFL instead.")
