"""A solved flow, and what is measured from it."""
