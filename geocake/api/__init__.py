"""The public functions, which join sources, agents, dividers, audit and export."""
