"""Spaces, functions, boundary conditions, assembly and forms."""
