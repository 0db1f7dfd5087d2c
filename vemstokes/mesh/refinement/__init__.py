"""Split cells, locally or everywhere."""
