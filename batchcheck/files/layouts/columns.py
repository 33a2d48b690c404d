"""Sort a table's columns by their titles and cells: names, annotation and counts."""

import re

import numpy as np

from analysis_lib.errors import InputError
from batchcheck.files.cells.content import UnrelatedFileError
from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import MEASURE, MISSING, amounts, names_a_sample, plain, role
from batchcheck.files.layouts.coverage import Choices
from batchcheck.files.layouts.targets import CHROMOSOME, COORDINATES, FURTHER_COLUMNS, PANEL_COLUMNS
from batchcheck.messages import listed, quoted

# A column of numbers above these is a sample that happens to be called 'Control' or 'Pool'.
LARGEST_CODE = {"control": 1, "pool": 24}


def sort_columns(
    table: Table, choices: Choices, owner: int | None
) -> tuple[dict[str, int], list[int], list[str]]:
    """Return the columns of the targets by role, those to read, and the titles with values."""
    meanings = [_meaning(table, column) for column in range(len(table.header))]
    # Scores such as conservation go below zero. Where most columns do, the table is refused.
    signed = [i for i, cells in enumerate(zip(*table.head, strict=True)) if _are_signed(cells)]
    for column, title in enumerate(table.header):
        if title in choices.keep:
            meanings[column] = "counts"
        elif owner is not None and (column == owner or role(title) == "sample"):
            meanings[column] = "sample"
        elif meanings[column] == "counts" and (
            title in choices.skip
            or (column in signed and 3 * len(signed) < meanings.count("counts"))
        ):
            meanings[column] = "annotation"
    # Under any title, what stands before a start and an end may be the chromosome.
    before = meanings.index("start") - 1 if {"start", "end"} <= set(meanings) else -1
    is_free = before >= 0 and "chrom" not in meanings and meanings[before] in ("text", "counts")
    if is_free and all(CHROMOSOME.fullmatch(row[before]) for row in table.head):
        meanings[before] = "chrom"
    keys = (*PANEL_COLUMNS, *FURTHER_COLUMNS, "attributes")
    roles = {key: meanings.index(key) for key in keys if key in meanings}
    samples = _one_for_each(table.header, [i for i, x in enumerate(meanings) if x == "counts"])
    totals = [i for i, meaning in enumerate(meanings) if meaning in ("total", "measure")]
    totals = list(filter(table.is_numeric, totals))
    offers = {table.header[i]: i for i in sorted(samples + totals)}
    titles = [title for title in offers if title not in choices.skip]
    value = choices.value
    # Titles that look like fields are reread if like files disagree, which a pipe does not allow.
    may_be_fields = table.path.is_file() and not any(map(names_a_sample, titles))
    if value is None and (owner is not None or not samples or (may_be_fields and amounts(titles))):
        value = next(iter([x for x in titles if x in choices.keep] + amounts(titles)), "")
    if value or (not samples and len(totals) == 1):
        samples = [offers[value]] if value else totals
    if owner is not None and len(samples) > 1:
        raise undecided(str(table.path), titles)
    if not samples or not table.rows:
        raise UnrelatedFileError(
            f"{table.path} has no column of counts. Its columns are {listed(table.header, 20)}. "
            "If one holds them, name it with --keep."
        )
    roles |= _name_column(table, meanings, roles)
    used = set(roles.values())
    samples = [column for column in samples if column not in used]
    if not samples:
        raise UnrelatedFileError(f"{table.path} needs a column of targets and one of counts.")
    used.update(samples if owner is None else [*samples, owner])
    others = [
        title or f"column {column + 1}"
        for column, title in enumerate(table.header)
        if column not in used and (title or meanings[column] != "empty")
    ]
    if others:
        table.note(f"not read as samples: {listed(others, 10)}. --keep overrides.")
    return roles, samples, [title for title in titles if offers[title] not in roles.values()]


def undecided(source: str, titles: list[str]) -> InputError:
    """Ask which of a sample's fields holds its reads."""
    return InputError(
        f"{source}: any of {listed(titles, 20)} could hold a sample's reads. Name that column with "
        "--keep. If each is a sample of its own, name them all."
    )


def _are_signed(cells: tuple[str, ...]) -> bool:
    return len(re.findall(r"\t-[\d.,]", "\t" + "\t".join(cells))) >= max(3, len(cells) / 5)


def _one_for_each(header: list[str], columns: list[int]) -> list[int]:
    """Of titles such as 'S1_reads' and 'S1_pct_20x', keep the one that holds the counts."""
    measures: dict[str, list[tuple[bool, int]]] = {}
    for column in columns:
        title = header[column][:200]
        cuts = (gap.start() for gap in re.finditer(r"[\W_]", title))
        if cut := next((i for i in cuts if re.fullmatch(MEASURE, plain(title[i:]))), 0):
            is_amount = bool(amounts([title[cut:]]))
            measures.setdefault(title[:cut], []).append((not is_amount, column))
    # Without an amount among them, 'S1_30x' and 'S1_60x' are two samples.
    ranked = [sorted(own) for own in measures.values() if not min(own)[0]]
    spare = {column for own in ranked for _, column in own[1:]}
    return [column for column in columns if column not in spare]


def _meaning(table: Table, column: int) -> str:
    """Return a column's role, or else 'counts', 'text' or 'empty'."""
    title, share = table.header[column], table.numeric_share(column)
    meaning = role(title)
    if meaning in LARGEST_CODE and share >= 0.5:
        digits = [re.sub(r"[.,]0$|\s", "", row[column]) for row in table.head]
        codes = [part for cell in digits for part in re.findall(r"\d+", cell)]
        if any(len(code) > 2 or int(code) > LARGEST_CODE[meaning] for code in codes):
            table.note(f"read the column {quoted(title)} as a sample, since it holds counts.")
            return "counts"
    # '30x' may be a sample of that depth, and 'Norm' a normal one.
    if meaning == "measure" and re.fullmatch(r"\d+x|norm\D*", plain(title)):
        meaning = None
    if meaning and meaning not in ("value", "sample"):
        return meaning
    if meaning == "sample" and column == 0:
        return "name"  # The corner says what the header holds.
    if not title and not any(row[i] for row in table.head for i in range(column)):
        return "name"
    if share >= 0.5 or (share > 0 and column > 0):
        return "counts"
    if all(row[column].lower() in MISSING for row in table.head):
        return "counts" if set(map(str.lower, table.text(column))) - MISSING else "empty"
    return "text"


def _name_column(table: Table, meanings: list[str], roles: dict[str, int]) -> dict[str, int]:
    """Choose what identifies an amplicon."""

    def is_unique(column: int) -> bool:
        return len(set(table.text(column))) == len(table.rows)

    def having(*wanted: str) -> list[int]:
        return [column for column, meaning in enumerate(meanings) if meaning in wanted]

    located = all(key in roles for key in COORDINATES)
    if named := having("amplicon"):
        return {"amplicon": next(filter(is_unique, named), named[0])}
    first_sample = min(having("counts"), default=len(meanings))
    leading = [i for i in having("name", "text", "transcript") if i < first_sample]
    leading = leading or having("name")
    # Row numbers, as R and pandas write them, are a last resort.
    leading.sort(key=table.is_numeric)
    if located:
        return {"name": leading[0]} if leading and not table.is_numeric(leading[0]) else {}
    if leading:
        texts = [column for column in leading if not table.is_numeric(column)]
        return {"amplicon": next(filter(is_unique, texts), leading[0])}
    if "gene" in roles:
        return {"amplicon": roles["gene"]}
    ids = [row[0] for row in table.head]
    if all(map(str.isdecimal, ids)) and (np.diff([float(x) for x in ids]) > 0).all():
        table.note(f"took the rising numbers under {quoted(table.header[0])} for target names.")
        return {"amplicon": 0}
    raise InputError(
        f"{table.path} has no column of target names, nor chrom, start and end. If a column "
        "names the targets, call it 'amplicon'. Or give the BAM files, with --panel."
    )
