import importlib
import logging
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from evrp.common.compiled import announcing

CALLER = """
from evrp.common.compiled import compiled
from toy_step import step

@compiled
def run(number):
    return step(number)
"""
STEP = """
from evrp.common.compiled import inner

@inner
def step(number):
    return number + {}
"""


@pytest.fixture
def fresh_run(tmp_path, monkeypatch):
    """Import a toy anew, as another process would. Give its result, and whether its code came from the disk."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "toy.py").write_text(CALLER)

    def run(step=1):
        (tmp_path / "toy_step.py").write_text(STEP.format(step))
        importlib.invalidate_caches()
        importlib.import_module("evrp.common.compiled")._source_hash.cache_clear()
        try:
            toy = importlib.import_module("toy")
            return toy.run(1), bool(toy.run.stats.cache_hits)
        finally:
            del sys.modules["toy"], sys.modules["toy_step"]

    return run


def test_compiling_is_announced_once_and_code_at_hand_is_not(caplog):
    caplog.set_level(logging.INFO, "evrp")
    double = numba.njit(lambda number: 2 * number)
    for number in (1, 1.5):
        with announcing("the toy"), announcing("the toy"):
            assert double(number) == 2 * number
    with announcing("what is at hand"):
        assert double(1) == 2
    assert caplog.messages == ["Compiling the parts of the toy that have not run here before. This takes a while."]


def test_numbas_private_names_still_give_a_cache_that_follows_a_called_function(fresh_run):
    assert [fresh_run(), fresh_run(), fresh_run(step=5), fresh_run(step=5)] == [
        (2, False),
        (2, True),
        (6, False),
        (6, True),
    ]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[: len(data) // 2], lambda data: data[:-300] + bytes(200) + data[-100:]],
    ids=["emptied", "cut short", "zeroed within"],
)
def test_a_damaged_cache_is_rebuilt(fresh_run, tmp_path, suffix, damage):
    fresh_run()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [fresh_run(), fresh_run()] == [(2, False), (2, True)]


def test_a_full_disk_neither_stops_a_run_nor_leaves_old_code_in_use(fresh_run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    fresh_run()
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [fresh_run(step=5), fresh_run(step=5)] == [(6, False), (6, False)]
