"""Turn each row of a sheet of confirmed results into one phrase, whatever its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis_lib.errors import InputError
from batchcheck.files.cells.header import find_table, open_sheet
from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import BUILD, MISSING, TRUTH, plain, role
from batchcheck.files.sheets.samples import match_names
from batchcheck.messages import listed, quoted
from batchcheck.validation.known.wording import BASES, EXON_LIST, WHOLE

SHEET_TITLES = "known|cnv|confirm|truth|mlpa|result"
# Patterns for whole titles, as `plain` writes them. The first that matches holds.
TITLES = {
    "other": r".*(comment|note|remark|method|date|size|length|ratio|score|count|probe|kit)s?"
    r"|.*by|(n|no|num|number)(of)?(exons|targets|genes)",
    "gene": r"(affected|tested)?(gene|locus)s?(id|name|symbol|tested|affected)?|symbol|hgnc.*",
    "first_exon": r"(first|start|from)exon|exon(first|start|from)",
    "last_exon": r"(last|end|stop|to)exon|exon(last|end|stop|to)",
    "exons": r"(affected)?(exons?|ex)(no|nr|numbers?|range|affected|involved)?",
    "chrom": r"chr|chrom|chromosome|contig|seqnames?",
    "start": rf"{BUILD}(chrom|chr|cnv|genomic)?(start|begin|from)(pos|position)?{BUILD}",
    "end": rf"{BUILD}(chrom|chr|cnv|genomic)?(end|stop|to)(pos|position)?{BUILD}",
    "copies": r"(expected|known|true)?(cn|copies|copy(number|no|nr)?)",
    "confirmed": r"confirmed|validated|verified",
    "words": r".*(cnv|variant|event|type|result|finding|call|change|alteration|aberration|mutation"
    r"|description|position|region|location|coordinate|interval|deldup|gainloss|lossgain|mlpa|iscn"
    r"|zygosity|build|genome|assembly|truth|expected|known|status|state|outcome|extent).*|del|dup",
}
# Such as 'sample type', and the result of the very test that is to be validated.
NOT_OF_A_CNV = re.compile(
    r"(sample|specimen|patient|tissue|family|library|run|batch|assay)(?!result|cnv|variant).*"
    r"|ngs.*|.*(caller|batchcheck|observed).*"
)
NONE = ("words", "none")
EXAMPLE = "such as 'sample,cnv' above 'S1,BRCA1 exons 3-5 del' and 'S2,negative'"


@dataclass(frozen=True)
class Row:
    """A row's line, its name for the sample, its cells as ``written`` and as one ``phrase``."""

    line: int
    name: str
    written: str
    phrase: str
    problem: str = ""


def open_known(path: Path) -> Table:
    """Return the sheet's table. It needs no batch, so a faulty file is refused before counting."""
    table = find_table(open_sheet(path, SHEET_TITLES))
    if not {"words", "copies"} & {_meaning(title) for title in table.header}:
        raise InputError(
            f"{path} has no column that says what was confirmed: its titles are "
            f"{listed(table.header)}. Give it a header, {EXAMPLE}."
        )
    return table


def read_rows(table: Table, names: Sequence[str]) -> list[Row]:
    """Return every row, given the ``names`` of the batch's samples and patients."""
    key = _name_column(table, list(names))
    meanings = {i: _meaning(title) for i, title in enumerate(table.header) if i != key}
    if unread := [
        i for i, meaning in meanings.items() if meaning == "other" and any(table.text(i))
    ]:
        table.note(f"did not read the columns {listed([table.header[i] for i in unread], 20)}.")
    rows = []
    for row, line in enumerate(table.lines.tolist()):
        cells = table.cells(row)
        used = [(meaning, cells[i]) for i, meaning in meanings.items() if meaning != "other"]
        written = " ".join(cell for _, cell in used if cell)
        rows.append(Row(line, cells[key], written, *_phrase(used)))
    return rows


def _meaning(title: str) -> str:
    if NOT_OF_A_CNV.fullmatch(plain(title)):
        return "other"
    return next(
        (name for name, words in TITLES.items() if re.fullmatch(words, plain(title))), "other"
    )


def _name_column(table: Table, names: list[str]) -> int:
    """Return the column that names the most samples. One titled so wins over numbers that match."""

    def merit(column: int) -> tuple[bool, bool, int]:
        n_found = sum(x is not None for x in match_names(table.text(column).tolist(), names))
        return n_found > 0, role(table.header[column]) == "sample", n_found

    candidates = [i for i, title in enumerate(table.header) if _meaning(title) == "other"] or [0]
    key = max(candidates, key=merit)
    if not merit(key)[0]:
        raise InputError(
            f"{table.path} names none of the samples. It has {listed(table.text(key)[:3])} where "
            f"the counts have {listed(names[:3])}."
        )
    return key


def _phrase(cells: list[tuple[str, str]]) -> tuple[str, str]:
    """Write cells as one of them might have held it all. Also say if one cannot be read."""
    # In a column of words, "none" is a result.
    filled = [(m, x) for m, x in cells if x.lower() not in MISSING or (m, x.lower()) == NONE]
    given = dict(filled)
    parts = [cell for meaning, cell in filled if meaning == "gene"]
    span = [given[key].removesuffix(".0") for key in ("first_exon", "last_exon") if key in given]
    if exons := given.get("exons", "-".join(span)).removesuffix(".0"):
        if re.fullmatch(EXON_LIST, exons, re.I):
            exons = f"exons {exons}"
        elif exons.lower() in ("all", "whole", "full", "entire"):
            exons = "whole gene"
        elif re.match(r"\d+\W+([a-z]{3}\b|\d+\W+\d|\d+$)|[a-z]{3}\W+\d+$|\d{4}", exons, re.I):
            return "", f"The exons {quoted(exons)} cannot be read. Did a spreadsheet make a date?"
        elif not re.search(rf"\d|{WHOLE}", exons, re.I):
            exons = f"({exons})"
        parts.append(exons)
    if "chrom" in given and {"start", "end"} & set(given):
        start, end = (given.get(key, "?").removesuffix(".0") for key in ("start", "end"))
        if not (re.fullmatch(BASES, start) and re.fullmatch(BASES, end)):
            return "", f"The position {quoted(f'{start}-{end}')} is not two whole numbers."
        parts.append(f"{given['chrom'].removesuffix('.0')}:{start}-{end}")
    if "copies" in given:
        parts.append(f"CN={given['copies']}")
    if (confirmed := given.get("confirmed")) and not TRUTH.get(confirmed.lower(), True):
        return "", "It is marked as not confirmed. If it was ruled out, write 'negative'."
    words = [cell for meaning, cell in filled if meaning == "words"]
    words += [confirmed] if confirmed and confirmed.lower() not in TRUTH else []
    return " | ".join(parts + words), ""
