"""Put each confirmed result on the batch's samples and the panel's targets, or say why not."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints
from batchcheck.counts.genes import SEPARATOR, split_genes
from batchcheck.counts.sheet import columns
from batchcheck.files.cells.table import Table
from batchcheck.files.genome import build_of
from batchcheck.files.sheets.labels import read_labels
from batchcheck.files.sheets.samples import match_names
from batchcheck.messages import listed, quoted
from batchcheck.validation.known.sheet import Row, read_rows
from batchcheck.validation.known.wording import Claim, read_claims
from batchcheck.validation.spikes import DELETION, DUPLICATION
from batchcheck.validation.targets import Targets

BY_GENE = "Judged by gene alone, as"


class _UnmatchedError(Exception):
    """Why a row cannot be held against the calls."""


@dataclass(frozen=True, eq=False)
class Known:
    """One confirmed result of one sample.

    Attributes
    ----------
    line, sample, written
        From the sheet. The sample has the batch's spelling, if it is there.
    type : str or None
        Of the CNV, or of what a negative rules out, which is None for either.
    negative : bool
        Whether there is no CNV.
    rows : numpy.ndarray
        Its targets. If it is not ``matched``, those that it may concern.
    matched, exact : bool
        Whether it can be judged, and whether its extent is known beyond its gene.
    note : str
        What was assumed, or why it cannot be judged.
    """

    line: int
    sample: str
    written: str
    type: str | None = None
    negative: bool = False
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    matched: bool = False
    exact: bool = True
    note: str = ""


def place_known(
    table: Table, targets: Targets, sheet: pd.DataFrame | None, build: str | None
) -> list[Known]:
    """Return at least one result for each row of the table. A patient's holds for each sample."""
    owners = {name: [name] for name in targets.samples}
    for patients in columns(sheet, "patient"):
        owners = {x: list(names) for x, names in patients.groupby(patients).groups.items()} | owners
    rows = read_rows(table, list(owners))
    spellings = _spellings([row.name for row in rows], list(owners))
    genes = {gene.lower(): gene for gene in targets.genes}
    found = []
    for row in rows:
        if row.name not in spellings:
            cause = f"The batch has no sample {quoted(row.name)}." if row.name else "No sample."
            found.append(Known(row.line, row.name, row.written, note=cause))
            continue
        for sample in owners[spellings[row.name]]:
            claims = read_claims(row.phrase, genes)
            found += [_known(row, sample, claim, targets, build) for claim in claims]
    return found


def _spellings(written: list[str], names: list[str]) -> dict[str, str]:
    """Return the batch's name for each one written. Two rows may spell one sample differently."""
    found = {name: name for name in written if name in names}
    for name in sorted(set(written) - set(found)):
        fitting = [own for own, x in zip(names, match_names([name], names), strict=True) if x]
        if len(fitting) == 1:
            found[name] = fitting[0]
    return found


def _known(row: Row, sample: str, claim: Claim, targets: Targets, build: str | None) -> Known:
    named = _joined([targets.genes[gene] for gene in claim.genes])
    known, notes = Known(row.line, sample, row.written, rows=named), list[str]()
    try:
        if row.problem:
            raise _UnmatchedError(row.problem)
        rows, exact = _rows(claim, named, targets, build, notes)
        known = replace(known, rows=rows if claim.genes or claim.spans else named)
        kind, negative = _result(claim, targets.ploidy[rows, targets.samples.get_loc(sample)])
        if not negative and not (claim.genes or claim.spans):
            raise _UnmatchedError("It names no gene and no position.")
        if negative and (not exact and any(claim.genes.values())):
            raise _UnmatchedError("The panel does not number its exons.")
    except _UnmatchedError as cause:
        return replace(known, note=str(cause))
    notes = [note for note in notes if not (negative and note.startswith(BY_GENE))]
    notes += [f"Not understood: {listed(claim.unread)}."] if claim.unread else []
    placed = replace(known, type=kind, negative=negative, rows=rows, exact=exact or negative)
    return replace(placed, matched=True, note=" ".join(dict.fromkeys(notes)))


def _rows(
    claim: Claim, named: Ints, targets: Targets, build: str | None, notes: list[str]
) -> tuple[Ints, bool]:
    """Return a claim's targets, and whether it says more than in which genes they lie."""
    if claim.spans:
        try:
            return _at_positions(claim, named, targets, build), True
        except _UnmatchedError as cause:
            if not len(named):
                raise
            notes.append(str(cause))
    if not len(named):
        if claim.unread:
            raise _UnmatchedError(f"The panel has no gene {listed(claim.unread)}.")
        if claim.early_exons:
            raise _UnmatchedError("It names exons, but no gene.")
        return np.arange(len(targets.table)), True
    parts, exact = [], True
    for gene, ranges in claim.genes.items():
        rows = targets.genes[gene]
        labels = _exon_labels(gene, targets.table.iloc[rows])
        if ranges and any(labels):
            rows = rows[_in_exons(gene, labels, ranges, notes)]
        elif ranges or not claim.whole:
            why = f"the panel does not number {gene}'s exons" if ranges else "no exon is named"
            notes.append(f"{BY_GENE} {why}.")
            exact = False
        parts.append(rows)
    return _joined(parts), exact


def _at_positions(claim: Claim, named: Ints, targets: Targets, build: str | None) -> Ints:
    theirs = build_of(claim.build) if claim.build else None
    if theirs and build and theirs.name != build:
        raise _UnmatchedError(f"The position is on {theirs.name}, and the panel on {build}.")
    if not targets.placed.any():
        raise _UnmatchedError("The panel has no coordinates.")
    spans = [targets.between(*span) for span in claim.spans]
    rows = _joined([x[inside >= min(0.5, inside.max(initial=0))] for x, inside in spans])
    if not len(rows) or (len(named) and not np.isin(rows, named).any()):
        where = " of that gene" if len(named) else ""
        raise _UnmatchedError(f"No target{where} lies at that position. Check the genome build.")
    return rows


def _exon_labels(gene: str, table: pd.DataFrame) -> list[str]:
    """Return the exon of each of a gene's targets. One in several genes has an exon for each."""
    if table["exon"].isna().all():
        return list(read_labels(table.index.to_series()).get("exon", [""] * len(table)))
    labels = []
    for genes, cell in table[["gene", "exon"]].fillna("").itertuples(index=False):
        own = dict(zip(split_genes(genes), cell.split(SEPARATOR), strict=False))
        labels.append(own.get(gene, cell))
    return labels


def _in_exons(
    gene: str, labels: list[str], ranges: list[tuple[str, str]], notes: list[str]
) -> np.ndarray:
    """Mark the labels inside the ranges. Exon 11 holds 11a and 11b, and exon 11a only itself."""
    exons = [_exon(label) for label in labels]
    inside, wanted = np.zeros(len(exons), dtype=bool), set[int]()
    for ends in ranges:
        first, last = sorted(map(_exon, ends))
        wanted.update(range(first[0], last[0] + 1))
        inside |= [
            first <= (number, part or "z") and (number, part) <= (last[0], last[1] or "z")
            for number, part in exons
        ]
    lacking = sorted(wanted - {exons[row][0] for row in np.flatnonzero(inside)})
    cause = f"The panel has no exon {listed(lacking, quote=False)} of {gene}."
    if not inside.any():
        raise _UnmatchedError(cause)
    notes += [cause] if lacking else []
    return inside


def _exon(label: str) -> tuple[int, str]:
    found = re.match(r"(?:e(?:x|xon)?[\W_]?)?(\d+)([a-z]?)", label.lower())
    return (int(found[1]), found[2]) if found else (-1, "")


def _result(claim: Claim, ploidy: np.ndarray) -> tuple[str | None, bool]:
    """Return a claim's type and whether it is a negative. Two copies of a man's X are a gain."""
    if claim.unsure:
        raise _UnmatchedError("It does not read as a confirmed result.")
    types, negative = set(claim.types), bool(claim.negative)
    # "No deletion" is plain. But "normal" may be the tissue, and "no" may be of something else.
    is_plain = claim.negative.lower() != "normal" and not claim.unread and len(claim.genes) < 2
    if negative and types and not is_plain:
        raise _UnmatchedError(f"It names a CNV, but also says {quoted(claim.negative)}.")
    if claim.copies is not None:
        normal = np.bincount(ploidy).argmax()
        # A measured 1.9 is no deletion, unless the sheet says so.
        copies = claim.copies if types else round(claim.copies)
        by_number, is_normal = {DELETION if copies < normal else DUPLICATION}, copies == normal
        if (is_normal and types and not negative) or (not is_normal and negative):
            raise _UnmatchedError(f"Its words and its copy number disagree: {normal} is normal.")
        types, negative = (types, True) if is_normal else (types | by_number, False)
    if not negative and len(types) != 1:
        said = "both a loss and a gain" if types else "no loss, gain, copy number or negative"
        raise _UnmatchedError(f"It names {said}.")
    return types.pop() if len(types) == 1 else None, negative


def _joined(parts: list[Ints]) -> Ints:
    return np.unique(np.concatenate([np.empty(0, np.int64), *parts]))
