"""Blocks that are equal to within micrometres must not make the search miss an exact half."""

import pytest

import geocake
from tests.support import CASES


@pytest.mark.parametrize("seed", range(2))
def test_the_search_meets_the_guarantee_by_itself(seed):
    plan = geocake.divide(CASES / "reading" / "town.geojson", 2, name_column="none", seed=seed)
    assert plan.report["fallback"] is None
    assert plan.report["guarantee"]["met"]
