"""Divide a road, cable or pipe network into connected, fair zones."""
