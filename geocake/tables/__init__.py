"""Read tables as people save them, keeping every cell as text."""
