"""File formats: bytes in, grids out."""
