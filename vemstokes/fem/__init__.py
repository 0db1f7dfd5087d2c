"""Spaces, data, constraints and terms, and the one system, Newton and BDF that solve them."""
