"""What a flow carries: scalars, and the heat that drives it."""
