"""Tell whether a matrix has its samples in columns or in rows."""

import re
from collections import Counter
from itertools import islice

import numpy as np

from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import SAMPLE_LIKE, plain, role
from batchcheck.files.layouts.coverage import Choices
from batchcheck.files.layouts.targets import PANEL_COLUMNS
from batchcheck.files.limits import DESCRIBING, enforce
from batchcheck.messages import listed

ORIENTATIONS = ("samples-in-columns", "samples-in-rows")
IN_COLUMNS, IN_ROWS = ORIENTATIONS
FIRST_ROWS = 500_000  # enough to judge a column by, and quick to read

AMPLICON_LIKE = re.compile(
    r"^[\w.]+:\d[\d,]*-\d|^chr\w+[_.]\d+[_.]\d|(^|[\W_])(amp(l|licon)?|ex(on)?|target)[\W_]?\d",
    re.I,
)
SAMPLE_FACTS = re.compile(
    r"(batch|lot|run|plate|lane|label|group|site|sex|age|year)(id|no)?"
    r"|date\D*|\D*(date|time(stamp)?|version|reads)"
)
# Neither half a read, nor a mark for thousands, nor a count such as 9.21E+02.
DECIMAL = re.compile(r"[.,](?!5?0*$|\d{3}$|\d+[eE]\+?\d)")
# Seconds since 1970, or a date or version with two points.
TIMESTAMP = re.compile(r"[12]\d{9}(\d{3})?(\.\d+)?|\d+\.\d\d?\.\d+")


def guess_orientation(table: Table) -> tuple[str, bool]:
    """Return the likelier orientation, and whether the table leaves room for doubt."""
    across = table.header[1:200]
    down = [row.split("\t", 1)[0].strip() for row in islice(table.rows, 200)]
    corner = role(table.header[0])
    if _likeness(across) > 0.5 and "sample" in map(role, across[:10]):
        return IN_ROWS, False
    if corner != "sample" and any(role(x) in ("gene", "chrom", "amplicon") for x in across):
        return IN_COLUMNS, False
    if any(role(label) in ("gene", "chrom") for label in down[: len(PANEL_COLUMNS)]):
        return IN_ROWS, False
    # Names outweigh the corner: a table turned in a spreadsheet keeps its old corner.
    lean = _likeness(across) - _likeness(down)
    if abs(lean) > 0.5:
        return (IN_ROWS, True) if lean > 0 else (IN_COLUMNS, False)
    wide = len(table.header) - 1 > len(table.rows)
    if corner == "sample":
        return (IN_ROWS if wide else IN_COLUMNS), True
    if corner in ("amplicon", "gene", "chrom") or not wide:
        return IN_COLUMNS, wide or corner not in ("amplicon", "gene", "chrom")
    return (IN_ROWS if len(table.header) - 1 > 3 * len(table.rows) else IN_COLUMNS), True


def _likeness(names: list[str]) -> float:
    """Score names from -1 (all like samples) to 1 (all like amplicons)."""
    votes = [bool(AMPLICON_LIKE.search(x[:200])) - bool(SAMPLE_LIKE.search(x[:200])) for x in names]
    return sum(votes) / max(len(votes), 1)


def sample_column(table: Table) -> int | None:
    """Return the column titled as samples. A patient may have several, so the finest holds."""
    # Among 'SampleA' to 'SampleT', one only happens to spell 'samples'.
    stems = Counter(title[:-1] for title in table.header)
    titles = enumerate(table.header[:30])
    titled = [i for i, title in titles if role(title) == "sample" and stems[title[:-1]] < 3]
    first = table.rows.take(slice(FIRST_ROWS))
    return max(titled, key=lambda column: len(set(first.text(column))), default=None)


def _has_decimals(table: Table, column: int) -> bool:
    return 2 * sum(bool(DECIMAL.search(row[column])) for row in table.head) > len(table.head)


def turned(table: Table, choices: Choices) -> Table:
    """Transpose a table with samples in rows, less the columns that describe the samples."""
    enforce(str(table.path), "samples", len(table.rows) - DESCRIBING)
    titles = table.header
    key = sample_column(table) or 0
    # Where amplicons are numbered, a title without a number before or after them all is none.
    numbered = np.flatnonzero([bool(re.search(r"\d", title)) for title in titles])
    amplicons = range(len(titles))
    if len(numbered) >= 10 and np.ptp(numbered) < 1.1 * len(numbered):
        amplicons = range(numbered[0], numbered[-1] + 1)
    inner = range(len(titles))[10:-10]
    are_whole = bool(inner) and not any(_has_decimals(table, i) for i in inner[:20])
    facts = [
        column
        for column, title in enumerate(titles)
        if column != key
        and title not in choices.keep
        and (
            SAMPLE_FACTS.fullmatch(plain(title))
            or title in choices.skip
            or (column < key and not title)
            or column not in amplicons
            or (are_whole and column not in inner and _has_decimals(table, column))
            or TIMESTAMP.fullmatch(table.head[-1][column])
            or (not table.head[-1][column].isdigit() and table.numeric_share(column) == 0)
        )
    ]
    if facts:
        names = listed((titles[i] or f"column {i + 1}" for i in facts), 20)
        table.note(f"not read as targets: {names}. --keep overrides.")
    left_out = {key, *facts}
    result = table.transposed([key, *(i for i in range(len(table.header)) if i not in left_out)])
    result.header[0] = "amplicon"
    return result
