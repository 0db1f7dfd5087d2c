"""Polynomials on cells and edges, and the quadrature that integrates them."""
