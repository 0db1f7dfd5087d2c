"""Read case files into checked, immutable descriptions. Nothing here solves or writes."""
