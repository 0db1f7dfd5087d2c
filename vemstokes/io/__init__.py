"""Read meshes and write results, through the registered formats."""
