"""Assemble and solve forms written in UFL."""

from vemstokes.forms.assembly import assemble_matrix, assemble_scalar, assemble_vector
from vemstokes.forms.constant import Constant
from vemstokes.forms.problem import LinearProblem

__all__ = ["Constant", "LinearProblem", "assemble_matrix", "assemble_scalar", "assemble_vector"]
