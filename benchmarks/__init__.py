"""Measure geocake against its targets and beside other partitioners: ``python -m benchmarks``."""
