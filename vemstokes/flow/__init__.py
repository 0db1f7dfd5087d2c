"""Flow problems and their results."""
