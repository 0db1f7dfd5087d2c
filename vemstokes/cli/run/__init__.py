"""Carry out a case: build its problem, solve it, and write and measure the result."""
