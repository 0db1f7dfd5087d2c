"""File format plugins for vemstokes, one module a format."""
