from numba.core.caching import CacheImpl

from pithaul.compiling import compiled


def test_a_loop_runs_with_nowhere_to_cache_it(monkeypatch):
    def read_only(self):
        raise PermissionError(13, "Permission denied")

    for locator in CacheImpl._locator_classes:
        monkeypatch.setattr(locator, "ensure_cache_path", read_only)
    assert compiled(lambda tonnes: 2 * tonnes)(21) == 42
