"""Names that both `--help` and case files list. Importing them costs nothing."""

DRAWING_CELLS = ("voronoi", "triangle")
EQUATIONS = ("stokes", "navier-stokes")
GENERATORS = ("voronoi", "square", "triangle", "hexagon", "nonconvex")
PICTURES = (
    *("mesh", "speed", "pressure", "vorticity", "streamlines", "shear_rate", "viscosity"),
    *("temperature", "paths"),
)
