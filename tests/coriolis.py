"""A term that the library does not have, added as docs/explanation/architecture.md says."""

import numpy as np

import vemstokes as vs
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import products
from vemstokes.fem.terms import Bilinear

RATE = 3.0


class RotatingProblem(vs.NavierStokesProblem):
    def _terms(self, model):
        operators = model.operators
        v = model.scheme.values(operators)
        turned = CellMap(v.dofmap, np.array([[0.0, -1.0], [1.0, 0.0]]) @ v.rows)
        weights = 2 * RATE * model.density * operators.geometry.areas
        return [*super()._terms(model), Bilinear(products(v, turned, weights), symmetric=False)]
