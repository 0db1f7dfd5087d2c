"""The terms of the momentum equation, one to a file."""
