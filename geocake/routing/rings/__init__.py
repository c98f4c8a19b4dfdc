"""The order of the tasks, decided on the turn graph.

A flow gives each task the best successor, but leaves the tasks in many rings. These are merged into
one, which a local search then improves.
"""
