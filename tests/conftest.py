"""Fixtures for things that a machine may lack, and the only reasons for which a test may skip."""

import os
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

from analysis_lib.errors import DataUnavailableError
from batchcheck_book.datasets.registry import fetch, registry

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
EXPECTED_SKIPS = ["needs the public data", r"needs \w+ on the PATH", "needs make"]
if os.name == "nt":
    EXPECTED_SKIPS += ["needs (the bam extra|Bash|a POSIX shell|/dev/stdin|signals)"]


def fail_unexpected_skip(report):
    if not report.skipped or hasattr(report, "wasxfail"):
        return report
    reason = report.longrepr[2]
    if os.environ.get("BATCHCHECK_REQUIRE_ALL"):
        report.outcome, report.longrepr = "failed", f"{reason}, but BATCHCHECK_REQUIRE_ALL is set"
    elif not any(re.search(pattern, reason) for pattern in EXPECTED_SKIPS):
        report.outcome, report.longrepr = "failed", f"{reason}, which is not in EXPECTED_SKIPS"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_unexpected_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    """A whole module can skip while it is imported."""
    return fail_unexpected_skip((yield))


@pytest.fixture(scope="session")
def missing():
    """Skip for want of something. The reason must be among EXPECTED_SKIPS."""
    return pytest.skip


@pytest.fixture(scope="session")
def real_data(missing):
    """Make sure that the public data is at hand. Tests never download it."""
    if not os.environ.get("BATCHCHECK_DATA"):
        missing("needs the public data: set BATCHCHECK_DATA (see data/README.md)")
    try:
        for path in registry():
            fetch(path)
    except DataUnavailableError as error:
        missing(f"needs the public data: {error}")


@pytest.fixture(scope="session")
def program(missing):
    """Run another tool on the PATH, such as samtools, and return the finished process."""

    def run(name, *arguments, **settings):
        if not shutil.which(name):
            missing(f"needs {name} on the PATH")
        line = [name, *map(str, arguments)]
        return subprocess.run(line, capture_output=True, text=True, check=True, **settings)

    return run


@pytest.fixture(scope="module")
def browser(missing):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        missing("needs Chromium on the PATH (on Debian: apt-get install chromium)")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def pytest_collection_modifyitems(items):
    """Start with the files that build the book, so that no core is left with one at the end."""
    items.sort(key=lambda item: item.path.parent.name != "tools")
