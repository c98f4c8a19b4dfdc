"""Turn the cells of agents tables into a roster."""
