"""Abaqus input files, with their parts, instances, sets and surfaces."""
