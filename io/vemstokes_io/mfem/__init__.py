"""The mesh files of MFEM."""
