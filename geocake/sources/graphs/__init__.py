"""Sources that are nodes and edges: graphs from Python, and tables with no geometry."""
