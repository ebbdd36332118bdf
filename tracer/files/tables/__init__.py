"""Grids of cells, and the names, numbers and times in them."""
