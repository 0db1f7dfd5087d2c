"""Periodic sides: how they are matched, and the seams that they become."""
