import pytest

from solver.compiling import cache


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """The root of an empty cache, which this process uses for the length of a test."""
    monkeypatch.setenv("GLUETRACK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "user_cache_path", lambda name: tmp_path / "home")
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    cache._folders.cache_clear()
    yield tmp_path / "cache"
    cache._folders.cache_clear()
