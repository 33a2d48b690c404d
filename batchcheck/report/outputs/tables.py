"""The tab-separated tables, in which no name can act as a spreadsheet's formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from batchcheck.files.layouts.targets import PANEL_COLUMNS

PLACE = ["gene", "chrom", "start", "end"]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
ROWS_AT_A_TIME = 50_000


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return _cell(", ".join(value)) if isinstance(value, list) else value


def table(header: Iterable[str] | None, rows: Iterable[Iterable[Any]]) -> str:
    """Return tab-separated text."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    if header is not None:
        writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def long_table(rows: pd.DataFrame) -> bytes:
    """Return the same text as `table`, a column at a time, as millions of rows need."""
    text = io.BytesIO()
    text.write(table(rows.columns, ()).encode())
    for start in range(0, len(rows), ROWS_AT_A_TIME):
        part = rows.iloc[start : start + ROWS_AT_A_TIME]
        lines = map("\t".join, zip(*(_cells(column) for _, column in part.items()), strict=True))
        text.write("\n".join([*lines, ""]).encode("utf-8", "backslashreplace"))
    return text.getvalue()


def _cells(column: pd.Series) -> list[str]:
    """Write each distinct value of a column once. A missing one is empty."""
    codes, values = pd.factorize(column)
    cells = list(map(str, values.tolist()))
    if not is_numeric_dtype(column) and _needs_care(cells):
        cells = [table(None, [[cell]])[:-1] if cell else "" for cell in cells]
    return np.array([*cells, ""], dtype=object)[codes].tolist()


def _needs_care(cells: list[str]) -> bool:
    whole = "\0" + "\0".join(cells)
    return any(letter in whole for letter in '\t\r\n"') or bool(re.search("\0 *[-=+@]", whole))


def samples_table(document: dict[str, Any]) -> str:
    """Return a row for each sample. Its blind targets have a file of their own."""
    keys = [key for key in document["samples"][0] if key != "blind_targets"]
    return table(keys, ([sample[key] for key in keys] for sample in document["samples"]))


def references_table(
    document: dict[str, Any], key: str, sources: Mapping[str, Path] | None = None
) -> str:
    """Return a row for each member of each sample's list under ``key``, with both input files."""
    # An absolute path works from any folder, and cannot be taken for an option or a formula.
    files = {name: str(path.absolute()) for name, path in (sources or {}).items()}
    rows = (
        (sample["name"], rank, member, files.get(sample["name"]), files.get(member))
        for sample in document["samples"]
        for rank, member in enumerate(sample[key] or [], 1)
    )
    return table(("sample", "rank", "reference", "sample_file", "reference_file"), rows)


def blind_table(blind: pd.DataFrame, panel: pd.DataFrame | None) -> str:
    """Return a row for each target that is blind in any sample, with 1 for each such sample."""
    marks = blind.to_numpy(dtype=bool)
    anywhere = marks.any(axis=1)
    marks = marks[anywhere]
    about = pd.DataFrame(panel).reindex(index=blind.index[anywhere], columns=PLACE)
    # As characters, the marks of an exome batch are written without a loop over its cells.
    characters = np.full((len(marks), 2 * marks.shape[1]), ord("\t"), np.uint8)
    characters[:, 1::2] = marks + np.uint8(ord("0"))
    rows = (row.tobytes().decode() for row in characters)
    return _by_target("target", about.assign(blind_in=marks.sum(axis=1)), blind.columns, rows)


def counts_table(counts: pd.DataFrame, panel: pd.DataFrame | None, counting: str) -> bytes:
    """Return counted fragments as a table that batchcheck and other callers can read."""
    form = "\t%d" * counts.shape[1]
    rows = (form % tuple(row.tolist()) for row in counts.to_numpy(np.int64))
    about = pd.DataFrame(panel, counts.index).filter([*PANEL_COLUMNS, "gc"])
    text = _by_target("amplicon", about, counts.columns, rows)
    return f"# Fragments counted by batchcheck: {counting}\n{text}".encode(errors="replace")


def _by_target(title: str, about: pd.DataFrame, samples: pd.Index, rows: Iterable[str]) -> str:
    """Return each target's name and annotation, followed by its row of text for the samples."""
    about = about.astype({key: "Int64" for key in ("start", "end") if key in about})
    cells = [about.index.tolist()]
    cells += [column.to_numpy(object, na_value=None).tolist() for _, column in about.items()]
    starts: list[str] = []
    lines = SimpleNamespace(write=starts.append)  # a name may hold a line break
    csv.writer(lines, delimiter="\t", lineterminator="\n").writerows(
        zip(*(map(_cell, column) for column in cells), strict=True)
    )
    body = (f"{start[:-1]}{row}\n" for start, row in zip(starts, rows, strict=True))
    return table((title, *about, *samples), ()) + "".join(body)
