"""XDMF meshes, results and time series."""
