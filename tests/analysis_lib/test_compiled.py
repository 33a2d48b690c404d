import errno
import runpy
import sys
from types import ModuleType

import numba
import pytest

from analysis_lib import compiled


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Define a tiny kernel anew, as a new process would, and tell whether it had to compile."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "tiny", ModuleType("tiny"))
    source = tmp_path / "tiny.py"
    source.write_text("def double(x):\n    return 2 * x\n")

    def run():
        double = compiled.kernel(runpy.run_path(str(source), run_name="tiny")["double"])
        assert double(21) == 42
        return not double.stats.cache_hits

    return run


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_is_rebuilt(compiles, tmp_path, pattern, kept):
    assert [compiles(), compiles()] == [True, False]
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [compiles(), compiles()] == [True, False]


def test_a_change_to_another_kernel_recompiles(compiles, monkeypatch):
    assert [compiles(), compiles()] == [True, False]
    monkeypatch.setattr(compiled, "source_sha256", lambda *arguments: "changed")
    assert compiles()


def test_a_change_to_a_constant_beside_the_kernel_recompiles(compiles, tmp_path):
    (tmp_path / "constants.py").write_text("FACTOR = 2\n")
    assert [compiles(), compiles()] == [True, False]
    (tmp_path / "constants.py").write_text("FACTOR = 3\n")
    compiled.source_sha256.cache_clear()  # as in a new process
    assert compiles()


def test_a_read_only_installation_without_a_home_only_costs_time(compiles, monkeypatch):
    def read_only(locator):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", read_only)
    assert [compiles(), compiles()] == [True, True]


@pytest.mark.parametrize("damaged", [False, True])
def test_a_full_disk_only_costs_time(compiles, tmp_path, monkeypatch, damaged):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    if damaged:
        compiles()
        next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full)
    assert [compiles(), compiles()] == [True, True]


@pytest.mark.parametrize(
    ("files", "threads"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
    ],
)
def test_threads_keep_to_a_quota_unless_they_are_set(tmp_path, monkeypatch, files, threads):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(compiled, "CGROUP", tmp_path)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 64)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert compiled.thread_count() == threads
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert compiled.thread_count() == 64


def test_threads_keep_order_and_pass_errors_on():
    assert compiled.map_threads(abs, range(0, -50, -1), "label") == list(range(50))
    with pytest.raises(ZeroDivisionError):
        compiled.map_threads(lambda x: 1 / x, [1, 0, 2])
