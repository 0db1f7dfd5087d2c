"""Particles that move with the conforming velocity."""
