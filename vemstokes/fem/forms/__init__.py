"""Assemble and solve forms written in UFL."""

from vemstokes.fem.forms.assembly import assemble_matrix, assemble_scalar, assemble_vector
from vemstokes.fem.forms.constant import Constant
from vemstokes.fem.forms.problem import LinearProblem

__all__ = ["Constant", "LinearProblem", "assemble_matrix", "assemble_scalar", "assemble_vector"]
