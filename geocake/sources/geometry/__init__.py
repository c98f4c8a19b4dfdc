"""Lengths on the ground, and searches among straight segments."""
