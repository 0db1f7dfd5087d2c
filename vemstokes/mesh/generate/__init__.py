"""Structured, Voronoi and dual meshes."""
