"""Assemble and solve forms written in UFL."""

from vemstokes.forms.assembly import assemble_matrix, assemble_scalar, assemble_vector
from vemstokes.forms.constant import Constant
from vemstokes.forms.problems.linear import LinearProblem
from vemstokes.forms.problems.nonlinear import NonlinearProblem

__all__ = [
    "Constant",
    "LinearProblem",
    "NonlinearProblem",
    "assemble_matrix",
    "assemble_scalar",
    "assemble_vector",
]
