"""Read zones that someone has drawn or edited, for a check or as the start of a new plan."""
