"""One file per protocol. Each has a function, and a `Method` that says where it applies."""
