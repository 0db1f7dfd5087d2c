"""Grids of VTK's cell types, which VTK and XDMF share, and their way to a mesh."""
