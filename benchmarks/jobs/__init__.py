"""The jobs of speed.py. Each takes `small`, which shrinks it to a check that it runs."""
