"""Viscosities that depend on the shear rate: where each law holds, and its terms."""
