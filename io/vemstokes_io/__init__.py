"""The file formats and library conversions of vemstokes, a folder for each family."""
