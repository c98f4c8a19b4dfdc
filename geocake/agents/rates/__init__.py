"""From an agent's rates to its amount on every edge."""
