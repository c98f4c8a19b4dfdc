"""Outside programs that the map and the plugin are tested in."""

import os

import pytest


def missing(program):
    """Skip a test for want of a program, except in CI, where every program must be there."""
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {program}")
    pytest.skip(f"needs {program}")
