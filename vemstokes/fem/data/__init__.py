"""The data that users give, of any kind: read, checked and sampled."""
