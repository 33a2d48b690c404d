"""A pytest plugin that has nbval say which number moved, and honour declared tolerances."""

import functools
from typing import Any

import pytest

from batchcheck_book.chapters.records import RECORD_TYPE
from batchcheck_book.chapters.tolerance import approximate, moves

MOST_SHOWN = 20
TOLERATED: list[str] = []


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Give a notebook's cell our comparison. nbval's own still explains a change of words."""
    cell: Any = item
    cell.compare_outputs = functools.partial(_compare, cell, cell.compare_outputs)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """List the numbers that moved within their tolerance."""
    if TOLERATED:
        terminalreporter.section("numbers that moved within their tolerance")
        terminalreporter.line("\n".join(TOLERATED))


def _compare(cell: Any, compare_exactly: Any, new: list[Any], stored: list[Any]) -> bool:
    before, now = _as_text(stored), _as_text(new)
    found = moves(before, now)
    if found is None:
        return compare_exactly([{"text": now}], [{"text": before}])
    TOLERATED.extend(f"{cell.nodeid}: {move}" for move in found if move.is_allowed)
    cell.comparison_traceback = [str(move) for move in found if not move.is_allowed][:MOST_SHOWN]
    return not cell.comparison_traceback


def _as_text(outputs: list[Any]) -> str:
    """Return all that a cell shows or records, but for the pixels of its figures."""
    parts = []
    for output in outputs:
        metadata, data = output.get("metadata", {}), dict(output.get("data", {}))
        data.pop("image/png", None)
        if "movable" in metadata:  # a stored notebook keeps a slider's HTML out of sight
            data["text/html"] = data.get("text/html") or metadata["movable"]
        if RECORD_TYPE in data:
            data[RECORD_TYPE] = _record_text(data[RECORD_TYPE])
        parts += [output.get("text", ""), metadata.get("alt", ""), metadata.get("caption", "")]
        parts += [str(data[kind]) for kind in sorted(data)]
    return "\n".join(parts)


def _record_text(record: dict[str, Any]) -> str:
    named = {name: [value] for name, value in record["values"].items()} | record["scores"]
    lines = [
        f"{name}: " + " ".join(approximate(str(x), record["within"].get(name, 0)) for x in values)
        for name, values in sorted(named.items())
    ]
    return "\n".join([record["profile"], *lines])
