"""Curved edges: their shape, the ways to find it, and the cells that they bound."""
