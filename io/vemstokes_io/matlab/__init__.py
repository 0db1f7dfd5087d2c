"""MAT-files, and the arrays of PolyMesher and codes like it."""
