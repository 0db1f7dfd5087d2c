"""Flow that heat drives, in the Boussinesq approximation."""
