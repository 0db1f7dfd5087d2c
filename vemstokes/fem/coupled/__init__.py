"""Several unknowns as one vector, for the same systems, Newton steps and time steps as one."""
