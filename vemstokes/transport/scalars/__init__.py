"""Convection and diffusion of a scalar, by an upwind hybrid discontinuous Galerkin method."""
