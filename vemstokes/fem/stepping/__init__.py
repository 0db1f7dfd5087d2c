"""What goes with `BDF`: its weights, its linear solves, and the choice of its steps."""
