"""The hooks that turn a skip into a failure, on a small suite with each way of skipping."""

import os
from pathlib import Path

import pytest

pytest_plugins = ["pytester"]

CONFTEST = Path(__file__).parents[1] / "conftest.py"
WITHIN_A_MODULE = """
import pytest

@pytest.fixture(scope="session")
def absent():
    pytest.skip({reason!r})

def test_in_a_fixture(absent):
    pass

@pytest.mark.skipif(True, reason={reason!r})
def test_by_a_mark():
    pass

def test_in_its_body():
    pytest.skip({reason!r})

def test_that_runs():
    pass
"""
WHOLE_MODULE = """
import pytest

pytest.importorskip("no_such_package", reason={reason!r})
"""


@pytest.mark.parametrize(
    ("reason", "require_all", "is_expected"),
    [
        ("needs samtools on the PATH", "", True),
        ("needs samtools on the PATH", "1", False),
        ("needs the public data", "", True),
        ("needs the bam extra", "", os.name == "nt"),
        ("too slow", "", False),
    ],
)
def test_only_an_expected_skip_passes(pytester, monkeypatch, reason, require_all, is_expected):
    monkeypatch.setenv("BATCHCHECK_REQUIRE_ALL", require_all)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    pytester.makeconftest(CONFTEST.read_text("utf-8"))
    pytester.makepyfile(
        test_within=WITHIN_A_MODULE.format(reason=reason),
        test_whole=WHOLE_MODULE.format(reason=reason),
    )
    result = pytester.runpytest("--continue-on-collection-errors")
    if is_expected:
        result.assert_outcomes(passed=1, skipped=4)
    else:
        result.assert_outcomes(passed=1, failed=1, errors=3)
        assert reason in result.stdout.str()
    assert (result.ret == pytest.ExitCode.OK) == is_expected
