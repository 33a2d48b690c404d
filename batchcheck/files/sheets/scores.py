"""Read one score for each sample, and when it was made."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_lib.arrays import Floats
from analysis_lib.errors import InputError
from batchcheck.files.cells.header import find_table, open_sheet
from batchcheck.files.cells.numbers import read_numbers
from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import plain, role
from batchcheck.messages import listed, quoted

SCORE_TITLE = re.compile(r".*(likelihood|evidence|loglik).*|(log)?scores?|ll|log[lpz]|elbo|lml")
NEVER_A_SCORE = re.compile(r"(label|group|batch|lot|run|class|cluster)s?")
DAY_AND_MONTH = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-](\d{4})(?: (\d{1,2}:\d\d(?::\d\d)?))?")


def read_scores(path: Path | str, column: str | None = None) -> pd.Series:
    """Read per-sample log likelihoods from a table or a bare list of numbers.

    Parameters
    ----------
    path
        The file.
    column
        The title of the column of scores, or its number from 1. It is needed only when
        several columns could be meant.

    Returns
    -------
    pandas.Series
        Floats, indexed by sample name (or '1', '2', ...) and named after the column.
        `attrs["notes"]` lists everything dropped or assumed.

    Raises
    ------
    InputError
        If the file is faulty, or the column is absent or in doubt.
    """
    return read_timed_scores(path, column, None)[0]


def read_timed_scores(
    path: Path | str, column: str | None, order: str | None
) -> tuple[pd.Series, Floats | None]:
    """Return what `read_scores` does, and the times in the column ``order``, if one is named."""
    table = find_table(open_sheet(Path(path), "score|likelihood|evidence"))
    table = _upright(table)
    timed = None if order is None else _find_column(table, order)
    chosen = _guess_column(table, timed) if column is None else _find_column(table, column)
    if chosen == timed:
        raise InputError(f"{table.path}: --order names the column of scores. Name one of times.")
    _refuse_numbered_pairs(table)
    values = read_numbers(table, [chosen])[:, 0]
    key = _name_column(table, chosen, timed)
    names = range(1, len(values) + 1) if key is None else table.names(key, "sample")
    index = pd.Index(list(map(str, names)), name="sample")
    scores = pd.Series(values, index=index, name=table.header[chosen] or "score")
    times = None if timed is None else _read_times(table, timed)
    scores.attrs["notes"] = table.notes
    return scores, times


def _read_times(table: Table, column: int) -> Floats:
    """Return numbers that sort as a column of numbers or dates does."""
    cells = pd.Series(table.text(column))
    if DAY_AND_MONTH.fullmatch(cells[0]):
        readings = [
            cells.str.replace(DAY_AND_MONTH, iso, regex=True).str.strip()
            for iso in (r"\3-\2-\1 \4", r"\3-\1-\2 \4")
        ]
    elif table.is_numeric(column):
        return read_numbers(table, [column])[:, 0]
    else:
        readings = [cells]
    dates = [pd.to_datetime(x, format="ISO8601", errors="coerce", utc=True) for x in readings]
    orders = [x.rank() for x in dates if x.notna().all()]
    if not orders:
        row = int(min(dates, key=lambda x: x.isna().sum()).isna().argmax())
        cause = f"{quoted(cells[row])} is not a number, or a date such as 2026-03-31."
        raise table.error(row, column, cause)
    if not orders[0].equals(orders[-1]):
        cause = "the order depends on whether the day or the month is first. Write 2026-03-31."
        raise table.error(int(np.argmax(orders[0] != orders[-1])), column, cause)
    return orders[0].to_numpy()


def _upright(table: Table) -> Table:
    """Turn a lone row of scores, perhaps below a row of names, into a column."""
    columns = list(range(len(table.header)))
    if len(table.rows) > 1 or len(columns) < 3 or not all(map(table.is_numeric, columns[1:])):
        return table
    if any(SCORE_TITLE.fullmatch(plain(title)) for title in table.header[1:]):
        return table
    if table.is_numeric(0):
        return replace(table.transposed([0, *columns]), header=["", ""])
    return table.transposed(columns)


def _refuse_numbered_pairs(table: Table) -> None:
    pairs = enumerate(table.rows, 1)
    if len(table.rows) > 2 and all(re.fullmatch(rf"{number},\d+", row) for number, row in pairs):
        cause = "these may be numbered rows or decimal commas. Add a header such as 'sample,score'."
        raise table.error(0, 0, cause)


def _titles(table: Table) -> list[str]:
    return [title or str(column + 1) for column, title in enumerate(table.header)]


def _find_column(table: Table, wanted: str) -> int:
    titles = _titles(table)
    numbers = [str(column + 1) for column in range(len(titles))]
    for spelling, keys in ((str, titles), (plain, titles), (str, numbers)):
        if len(found := [i for i, x in enumerate(keys) if spelling(x) == spelling(wanted)]) == 1:
            return found[0]
    raise InputError(
        f"{table.path} has no single column {quoted(wanted)}. Its columns are {listed(titles, 20)}."
    )


def _guess_column(table: Table, times: int | None) -> int:
    titles = list(map(plain, table.header))
    named = [column for column, title in enumerate(titles) if SCORE_TITLE.fullmatch(title)]
    if len(named) == 1:
        return named[0]
    numeric = [
        column
        for column, title in enumerate(titles)
        if table.is_numeric(column)
        and column != times
        and role(title) not in ("sample", "name")
        and not NEVER_A_SCORE.fullmatch(title)
    ]
    if len(numeric) > 1 and numeric[0] == 0 and not titles[0] and _numbers_rows(table):
        numeric = numeric[1:]
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise InputError(
            f"{table.path} has no column of scores. Its columns are {listed(_titles(table), 20)}."
        )
    options = listed([_titles(table)[column] for column in numeric], 20)
    raise InputError(f"{table.path}: any of {options} could hold the scores. Choose with --column.")


def _numbers_rows(table: Table) -> bool:
    cells = table.text(0).tolist()
    return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _name_column(table: Table, scores: int, times: int | None) -> int | None:
    others = [column for column in range(len(table.header)) if column != scores]
    for meaning in ("sample", "name"):
        if titled := [column for column in others if role(table.header[column]) == meaning]:
            return titled[0]
    for column in others:
        is_fact = column == times or NEVER_A_SCORE.fullmatch(plain(table.header[column]))
        if not is_fact and not table.is_numeric(column) and table.head[0][column]:
            return column
    return 0 if scores and not table.header[0] and table.head[0][0].isdecimal() else None
