"""Lay drawn lines and polygons over a network."""
