"""The formats in which Salome saves meshes: MED, and I-DEAS universal files."""
