"""Keep zones free of scraps, where through edges would let any line join any zone."""
