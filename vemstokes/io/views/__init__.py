"""The grids on which piecewise polynomials are shown."""

from vemstokes.io.views.view import VIEWS, View, check_view, degree_for_curves

__all__ = ["VIEWS", "View", "check_view", "degree_for_curves"]
