"""Turn forms into numbers, vectors and matrices."""

from functools import reduce
from operator import add
from typing import Any

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Sparse
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.fem.space import dofmap_of
from vemstokes.fem.subspace import Subspace, whole_space
from vemstokes.forms.cell_integrals import Sums, add_cell_matrices, cell_means, cell_vector
from vemstokes.forms.edge_integrals import EdgeQuadrature
from vemstokes.forms.lowering import argument_spaces, is_empty, lower_form
from vemstokes.forms.projections import FormSampler
from vemstokes.forms.stabilisation import (
    as_multiplier,
    linearisations,
    stabilisation_matrices,
)


class BilinearForm:
    """A bilinear form, lowered once for any number of assemblies."""

    def __init__(self, form: Any, stabilisation: Any, what: str) -> None:
        self.test, self.trial = argument_spaces(form, 2, what)
        self._integrals, self._multiplier = lower_form(form), as_multiplier(stabilisation)

    def matrices(self) -> CellMatrices:
        """Return the stabilised cell matrices, in the DOFs of the whole spaces."""
        test, trial = spaces = whole_space(self.test), whole_space(self.trial)
        sampler, on_cells = FormSampler(spaces), [i for i in self._integrals if not i.on_edges]
        sums: Sums = {}
        if test == trial and not test.operators.is_polynomial:
            stabilisation = stabilisation_matrices(test, on_cells, self._multiplier, sampler)
            sums[stabilisation.copies] = stabilisation
        for integral in on_cells:
            add_cell_matrices(integral, sampler, sums)
        on_edges = [each for each in self._integrals if each.on_edges]
        if 1 not in sums and (on_edges or not sums):
            sums[1] = CellMatrices.zeros(dofmap_of(test), dofmap_of(trial))
        for integral in on_edges:
            EdgeQuadrature(integral, sampler).add_matrices(sums[1])
        return reduce(add, sums.values())


class LinearForm:
    """A linear form, lowered once for any number of assemblies."""

    def __init__(self, form: Any, stabilisation: Any, what: str) -> None:
        (self.test,) = argument_spaces(form, 1, what)
        self._integrals, self._multiplier = lower_form(form), as_multiplier(stabilisation)
        is_virtual = not whole_space(self.test).operators.is_polynomial
        self._derivatives = linearisations(
            [each for each in self._integrals if is_virtual and not each.on_edges]
        )

    def vector(self) -> Floats:
        """Return the vector, in the DOFs of the whole space."""
        space = whole_space(self.test)
        sampler, vector = FormSampler([space]), np.zeros(space.dim)
        for integral in self._integrals:
            if integral.on_edges:
                vector += EdgeQuadrature(integral, sampler).vector()
            else:
                vector += cell_vector(integral, sampler)
        for function, integrals in self._derivatives.items():
            matrices = stabilisation_matrices(
                space, integrals, self._multiplier, sampler, checked=False
            )
            vector += matrices @ function.array
        return vector


def assemble_matrix(a: Any, *, stabilisation: Any = 1.0) -> Sparse:
    """Return the matrix of a bilinear form, as a SciPy CSR array.

    Rows belong to the test function and columns to the trial function: the DOFs of a space, with
    no boundary condition applied, or the columns of a subspace's `matrix`.

    Args:
        a: The form.
        stabilisation: A number or a scalar UFL expression that multiplies the stabilisation.
    """
    form = BilinearForm(a, stabilisation, "The form of a matrix")
    matrix = form.matrices().to_sparse()
    if isinstance(form.trial, Subspace):
        matrix = matrix @ form.trial.matrix
    if isinstance(form.test, Subspace):
        matrix = form.test.matrix.T @ matrix
    return scipy.sparse.csr_array(matrix)


def assemble_vector(L: Any, *, stabilisation: Any = 1.0) -> Floats:
    """Return the vector of a linear form, with the rows of `assemble_matrix`.

    Args:
        L: The form.
        stabilisation: As for `assemble_matrix`. It matters only if the form holds a function of
            the test function's space.
    """
    form = LinearForm(L, stabilisation, "The form of a vector")
    vector = form.vector()
    return np.asarray(form.test.matrix.T @ vector) if isinstance(form.test, Subspace) else vector


def assemble_scalar(M: Any) -> float:
    """Return the value of a form with no trial or test function. It is not stabilised."""
    if is_empty(M):
        return 0.0
    argument_spaces(M, 0, "The form of a scalar")
    sampler, total = FormSampler(()), 0.0
    for integral in lower_form(M):
        if integral.on_edges:
            total += EdgeQuadrature(integral, sampler).scalar()
        elif integral.terms:
            (means,) = cell_means(integral, [integral.terms[()].whole], sampler)
            total += float(means @ integral.mesh.cell_areas)
    return total
