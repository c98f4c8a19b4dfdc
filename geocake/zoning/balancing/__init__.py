"""From nearly even zones to exactly even ones."""
