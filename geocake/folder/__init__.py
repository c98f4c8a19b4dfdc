"""A plan's folder: writing it whole or not at all, and reading it back."""
