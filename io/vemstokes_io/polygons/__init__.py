"""Plain lists of polygons, in files and in Shapely."""
