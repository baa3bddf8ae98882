import os
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from bcibench.core.cache import Cache
from bcibench.core.digests import digest, file_digest
from bcibench.core.parallel import process_context


class Counter:
    def __init__(self, size=1000):
        self.calls, self.size = 0, size

    def __call__(self):
        self.calls += 1
        return np.arange(self.size, dtype=float), {"name": "é"}


def test_an_entry_is_computed_once_and_comes_back_memory_mapped(tmp_path):
    compute = Counter()
    Cache(tmp_path).get("a", compute)
    array, description = Cache(tmp_path).get("a", compute)
    assert compute.calls == 1
    assert isinstance(array.base, np.memmap)
    assert not array.flags.writeable
    assert (array[-1], description) == (999, {"name": "é"})


@pytest.mark.parametrize("kept", [0, 10, 4000, -1])
def test_a_truncated_entry_is_computed_again(tmp_path, kept):
    compute = Counter()
    Cache(tmp_path).get("a", compute)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:kept])
    assert Cache(tmp_path).get("a", compute)[0][-1] == 999
    assert compute.calls == 2


@pytest.mark.parametrize("start", [0, 4096, 79_000])
def test_an_entry_with_a_zeroed_block_is_computed_again(tmp_path, start):
    compute = Counter(10_000)
    Cache(tmp_path).get("a", compute)
    with (tmp_path / "a.entry").open("r+b") as file:
        file.seek(start)
        file.write(bytes(512))
    assert np.array_equal(Cache(tmp_path).get("a", compute)[0], np.arange(10_000))
    assert compute.calls == 2


def test_the_least_recently_used_entries_go_first(tmp_path):
    cache = Cache(tmp_path, max_bytes=20_000)
    for age, key in (200, "used again"), (100, "forgotten"):
        cache.get(key, Counter())
        os.utime(tmp_path / f"{key}.entry", (time.time() - age,) * 2)
    cache.get("used again", Counter())
    cache.get("new", Counter())
    assert sorted(file.stem for file in tmp_path.iterdir()) == ["new", "used again"]


def test_an_entry_over_the_limit_is_returned_but_not_kept(tmp_path):
    assert len(Cache(tmp_path, max_bytes=100).get("a", Counter())[0]) == 1000
    assert not list(tmp_path.iterdir())


def _get_and_count(folder):
    def compute():
        with (folder / "calls").open("a") as calls:
            calls.write("x")
        time.sleep(0.2)
        return np.ones(100_000), {}

    return Cache(folder / "cache").get("a", compute)[0].sum()


def test_processes_that_want_the_same_entry_compute_it_once(tmp_path):
    with ProcessPoolExecutor(4, process_context()) as pool:
        assert list(pool.map(_get_and_count, [tmp_path] * 4)) == [100_000] * 4
    assert (tmp_path / "calls").read_text() == "x"


def test_digests_follow_content_only(tmp_path):
    assert digest({"a": 1, "b": [2]}) == digest({"b": (2,), "a": 1}) != digest({"a": 1, "b": [3]})
    assert digest({1: "x"}) != digest({"1": "x"})
    first, second = tmp_path / "first", tmp_path / "second"
    first.write_bytes(b"abc")
    second.write_bytes(b"abc")
    before, stamp = file_digest(first), first.stat()
    assert before == file_digest(second)
    time.sleep(0.02)
    first.write_bytes(b"abd")
    os.utime(first, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert file_digest(first) != before
