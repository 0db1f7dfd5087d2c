"""The text formats of other meshers and solvers."""
