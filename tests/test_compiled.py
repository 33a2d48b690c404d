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
    monkeypatch.setattr(compiled, "_kernel_sources", lambda: "changed")
    assert compiles()


def test_threads_keep_order_and_pass_errors_on():
    assert compiled.map_threads(abs, range(0, -50, -1), "label") == list(range(50))
    with pytest.raises(ZeroDivisionError):
        compiled.map_threads(lambda x: 1 / x, [1, 0, 2])
