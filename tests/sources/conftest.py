import pytest


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    """Keep every test away from the user's cache."""
    monkeypatch.setenv("GEOCAKE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"
