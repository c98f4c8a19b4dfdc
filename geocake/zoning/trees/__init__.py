"""Division of trees, and of networks with few loops."""
