"""Read tables as people save them, and the agents in them."""
