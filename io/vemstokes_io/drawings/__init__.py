"""Domains from DXF drawings and from images."""
