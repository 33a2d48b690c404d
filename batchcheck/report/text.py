"""A result as the terminal shows it."""

import itertools
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace

from batchcheck.files.genome import OTHER
from batchcheck.messages import counted, listed
from batchcheck.report.labels import printable
from batchcheck.report.summary import (
    MOST_ITEMS,
    Item,
    Level,
    Section,
    Summary,
    first_few,
    summarise,
)
from batchcheck.verdict.result import BatchResult

WIDTH, MOST_LINES = 100, 24
ONE_LINE, TWO_LINES = WIDTH - 4, 160  # letters for an item
AND_MORE = len(" and 999 more")
SOURCES = {"reads": "by the BAM or CRAM header", "stated": "as stated", "targets": "by the targets"}


def genome_line(result: BatchResult) -> str:
    """Say which build was used, or that none is known where it could matter."""
    if build := result.genome["build"]:
        named = "none of the human builds" if build == OTHER else build
        return f"Genome: {named}, {SOURCES[result.genome['source']]}."
    has_sex = result.samples["sex"].notna().any()
    return "Genome: the targets do not tell the build. --genome states it." if has_sex else ""


def some_names(names: list[str], room: int) -> str:
    """List as many names as fit in ``room`` letters, and at least one."""
    ends = list(itertools.accumulate(len(name) + 2 for name in names))
    room = room + 2 if ends and ends[-1] <= room + 2 else room + 2 - AND_MORE
    return listed(names, max(1, sum(end <= room for end in ends)), quote=False)


def item_text(item: Item, room: int) -> str:
    """Return what follows an item's subject, with as many of its samples as fit."""
    if not item.samples:
        return f": {item.detail}"
    start = f" ({item.detail}): " if item.detail else ": "
    return start + some_names(item.samples, room - len(item.subject) - len(start))


def wrapped(lines: list[str]) -> str:
    """Fold lines to the terminal's width, and make them printable."""
    wrapper = textwrap.TextWrapper(
        WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return printable("\n".join(wrapper.fill(line) for line in lines))


@dataclass(frozen=True)
class _Detail:
    """How much of a summary is shown. ``urgent`` items are those of a section to act on.

    Only sections above the level ``quiet`` say what to do.
    """

    warnings: int
    room: int = TWO_LINES
    asides: bool = True
    quiet: int = -1
    items: int = MOST_ITEMS
    urgent: int = MOST_ITEMS


def _ever_shorter(n_warnings: int) -> Iterator[_Detail]:
    """Give up the least important things first. Titles, notes and counts always stay."""
    yield (detail := _Detail(n_warnings))
    yield (detail := replace(detail, room=ONE_LINE))
    yield (detail := replace(detail, asides=False))
    yield (detail := replace(detail, quiet=Level.REVIEW))
    yield (detail := replace(detail, items=3))
    yield (detail := replace(detail, quiet=Level.ACT))
    for most in reversed(range(min(n_warnings, MOST_LINES))):
        yield (detail := replace(detail, warnings=most))
    yield replace(detail, items=1, urgent=2)


def _lines(section: Section, warnings: list[str], detail: _Detail) -> list[str]:
    items, is_urgent = [], section.level == Level.ACT
    for item in first_few(section.items, detail.urgent if is_urgent else detail.items):
        room = detail.room if item.link else 3 * ONE_LINE if is_urgent else ONE_LINE
        items.append(f"- {item.subject}{item_text(item, room)}")
    has_steps = section.steps and section.level > detail.quiet
    steps = "What to do: " + " ".join(section.steps) if has_steps else ""
    asides = section.asides if detail.asides else []
    body = [section.lead, *items, *section.notes, *asides, *warnings, steps]
    return [section.title, *(f"  {line}" for line in body if line)]


def _screen(summary: Summary, n_warnings: int, detail: _Detail) -> str:
    shown: list[str] = []

    def take(warnings: list[str]) -> list[str]:
        taken = [f"Warning: {text}" for text in warnings[: detail.warnings - len(shown)]]
        shown.extend(taken)
        return taken

    sections = [_lines(section, take(section.warnings), detail) for section in summary.sections]
    last = take(summary.warnings)
    if (hidden := n_warnings - len(shown)) > 0:
        more = counted(hidden, "more warning" if shown else "warning")
        last.append(f"Read {more} in the report (--out) or the JSON (--json).")
    paragraphs = [summary.normals], *sections, last
    return "\n\n".join(wrapped(lines) for lines in paragraphs if any(lines))


def describe(result: BatchResult) -> str:
    """Return the terminal summary of a check, cut to fit one screen."""
    summary, n_warnings = summarise(result), len(result.warnings)
    for detail in _ever_shorter(n_warnings):
        shown = _screen(summary, n_warnings, detail)
        if len(shown.splitlines()) <= MOST_LINES:
            break
    return shown
