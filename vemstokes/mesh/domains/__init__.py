"""Domains with named and curved sides, as drawings and images give them."""
