"""Linear algebra back ends, behind the protocols in `protocol`."""
