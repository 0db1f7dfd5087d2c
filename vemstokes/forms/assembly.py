"""Turn forms into numbers, vectors and matrices."""

from typing import Any

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Sparse
from vemstokes._dolfinx import with_advice
from vemstokes.fem.subspace import Subspace
from vemstokes.forms.form import Form
from vemstokes.forms.lowering import argument_spaces, is_empty
from vemstokes.forms.reading import Reading, Share
from vemstokes.forms.stabilisation import as_multiplier, check_korn


@with_advice
def assemble_matrix(a: Any, *, stabilisation: Any = 1.0) -> Sparse:
    """Return the matrix of a bilinear form, as a SciPy CSR array.

    Rows belong to the test function and columns to the trial function: the DOFs of a space, with
    no boundary condition applied, or the columns of a subspace's `matrix`.

    Args:
        a: The form.
        stabilisation: A number or a scalar UFL expression that multiplies the stabilisation.
    """
    test, trial = argument_spaces(a, 2, "The form of a matrix")
    form, reading = Form.of(a, as_multiplier(stabilisation)), Reading(Share(test.mesh))
    check_korn(form.integrals, reading)
    matrix = form.matrices(reading).to_sparse()
    if isinstance(trial, Subspace):
        matrix = matrix @ trial.matrix
    if isinstance(test, Subspace):
        matrix = test.matrix.T @ matrix
    return scipy.sparse.csr_array(matrix)


def assemble_vector(L: Any, *, stabilisation: Any = 1.0) -> Floats:
    """Return the vector of a linear form, with the rows of `assemble_matrix`.

    Args:
        L: The form.
        stabilisation: As for `assemble_matrix`. It matters only if the form holds a function of
            the test function's space.
    """
    (test,) = argument_spaces(L, 1, "The form of a vector")
    vector = Form.of(L, as_multiplier(stabilisation)).vector(Reading(Share(test.mesh)))
    return np.asarray(test.matrix.T @ vector) if isinstance(test, Subspace) else vector


def assemble_scalar(M: Any) -> float:
    """Return the value of a form with no trial or test function. It is not stabilised.

    Example:
        >>> x = ufl.SpatialCoordinate(vs.mesh.create_unit_square(2))
        >>> round(vs.assemble_scalar(x[0] * x[1] * ufl.ds("top")), 9)
        0.5
    """
    if is_empty(M):
        return 0.0
    argument_spaces(M, 0, "The form of a scalar")
    form = Form.of(M)
    return form.scalar(Reading(Share(M.integrals()[0].ufl_domain().mesh)))
