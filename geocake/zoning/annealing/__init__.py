"""Simulated annealing of the zones' borders on one level."""
