"""The formats that meshio reads, and its meshes in memory."""
