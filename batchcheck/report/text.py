"""A result as the terminal shows it."""

import itertools
import textwrap

from batchcheck.files.genome import OTHER
from batchcheck.messages import listed
from batchcheck.report.labels import printable
from batchcheck.report.summary import Item, Section, summarise
from batchcheck.verdict.result import BatchResult

WIDTH, MOST_LINES = 100, 27
ROOMS = (160, WIDTH - 4)  # letters for a CNV: two lines if the summary stays short, else one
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


def _lines(section: Section, room: int) -> list[str]:
    items = [
        f"- {item.subject}{item_text(item, room if item.link else ROOMS[-1])}"
        for item in section.items
    ]
    warnings = [f"Warning: {warning}" for warning in section.warnings]
    steps = "What to do: " + " ".join(section.steps) if section.steps else ""
    body = [section.lead, *items, *section.notes, *warnings, steps]
    return [section.title, *(f"  {line}" for line in body if line)]


def describe(result: BatchResult) -> str:
    """Return the terminal summary of a check."""
    summary = summarise(result)
    for room in ROOMS:
        paragraphs = (
            [summary.normals],
            *(_lines(section, room) for section in summary.sections),
            [f"Warning: {warning}" for warning in summary.warnings],
        )
        shown = "\n\n".join(wrapped(lines) for lines in paragraphs if any(lines))
        if len(shown.splitlines()) <= MOST_LINES:
            break
    return shown
