"""The steps that turn drawn lines into a graph, accounting for every metre."""
