"""What a flow carries: scalars, the heat that drives it, and particles."""
