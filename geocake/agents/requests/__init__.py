"""Place depots, fixed lines and points on a network."""
