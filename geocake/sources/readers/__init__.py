"""Turn files, frames and graphs into features."""
