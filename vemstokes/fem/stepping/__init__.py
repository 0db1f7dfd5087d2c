"""What `bdf` steps with: its weights, its linear solves, and the choice of its steps."""
