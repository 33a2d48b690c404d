"""Which sample may be a reference for which, by the sample sheet, the normals and the counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.counts.quality import Batch, copies
from batchcheck.counts.reruns import find_reruns
from batchcheck.counts.sheet import (
    NORMAL,
    STATUS_WORDS,
    TUMOUR,
    codes,
    columns,
    translated,
    translated_sex,
)
from batchcheck.messages import counted, listed, quoted


@dataclass(frozen=True, eq=False)
class Rules:
    """The limits on the references of the usable samples.

    Attributes
    ----------
    allowed : numpy.ndarray
        Whether the sample of each column may be a reference for the sample of each row.
    sex : pandas.Series or None
        As inferred or, where the depths do not tell, as in the sheet. None without X or Y.
    same_sex : numpy.ndarray or None
        Like ``allowed``, for X and Y.
    normals : list of str
        The only samples that may be references, if any were named.
    relatives : bool
        Whether the sheet keeps any samples apart, as relatives or as one patient's.
    applied, warnings : list of str
        Which columns of the sheet were used and how they were read, and what was amiss.
    comparable : numpy.ndarray
        Like ``allowed``, if any unrelated sample of the same design could be a reference.
    tumours : numpy.ndarray
        The samples that the sheet calls tumours.
    reruns : list of list of str
        The sets of samples that seem to be one library, though the sheet does not relate them.
    """

    allowed: Bools
    sex: pd.Series | None
    same_sex: Bools | None
    normals: list[str]
    relatives: bool
    applied: list[str]
    warnings: list[str]
    comparable: Bools
    tumours: Bools
    reruns: list[list[str]]


def find_rules(batch: Batch, sheet: pd.DataFrame | None, normals: list[str]) -> Rules:
    """Gather the rules, given a sheet of text with a row for each sample, and any normals."""
    samples = batch.counts.columns
    sheet = None if sheet is None else sheet.loc[samples]
    applied: list[str] = []
    warnings: list[str] = []

    design = batch.design.to_numpy()
    allowed = design[:, None] == design
    np.fill_diagonal(allowed, False)
    if design.any():
        applied.append(
            "A sample's references all come from its own panel design. Figures for the whole "
            "batch count only the targets that all designs share."
        )
    for names in copies(batch):
        allowed[np.ix_(samples.isin(names), samples.isin(names))] = False
    named = samples.isin(normals)
    normal, tumour = named.copy(), np.zeros_like(named)
    for column in columns(sheet, "status"):
        status, reading, unknown = translated(column, STATUS_WORDS)
        normal |= status.eq(NORMAL).to_numpy()
        tumour |= status.eq(TUMOUR).to_numpy()
        warnings += unknown
        if reading:
            how_many = counted(status.eq(TUMOUR).sum(), "sample")
            applied.append(f"{reading}: a tumour is never a reference ({how_many}).")
    if both := samples[tumour & named].tolist():
        warnings.append(f"Named as normals, but left out as tumours in the sheet: {listed(both)}.")
    related = _related(sheet, tumour[:, None] & normal, applied)
    reruns = find_reruns(batch) & allowed & ~related
    comparable = allowed & ~related & ~reruns
    runs = (reruns[i] | (samples == samples[i]) for i in np.flatnonzero(reruns.any(axis=1)))
    libraries = [list(names) for names in dict.fromkeys(tuple(samples[run]) for run in runs)]
    allowed = comparable & ~tumour & (named if normals else True)

    for column in columns(sheet, "sex"):
        _, reading, unknown = translated_sex(column)
        warnings += unknown
        if reading and batch.sex is not None:
            applied.append(f"{reading}: used on the sex chromosomes, beside the depth there.")
    same_sex = None
    if batch.sex is not None:
        sex = pd.factorize(batch.sex)[0]
        same_sex = (sex[:, None] == sex) & ~samples.isin(batch.sex_in_doubt)
    relatives = bool((related & ~tumour).any())
    return Rules(
        allowed,
        batch.sex,
        same_sex,
        normals,
        relatives,
        applied,
        warnings,
        comparable,
        tumour,
        libraries,
    )


def _related(sheet: pd.DataFrame | None, tumour_and_normal: Bools, applied: list[str]) -> Bools:
    """Mark the pairs that may share an inherited CNV, but for a tumour and its own normal."""
    patients = [(column.name, codes(column)) for column in columns(sheet, "patient")]
    related = np.zeros_like(tumour_and_normal)
    for column in columns(sheet, "family"):
        family = codes(column, "0")  # sheets made from PED files write 0 where there is no family
        for _, patient in patients:
            # A family may be given for only one of a patient's samples.
            theirs = pd.Series(family).groupby(patient).transform("max").to_numpy()
            family = np.where((family < 0) & (patient >= 0), theirs, family)
        pairs = _pairs(family)
        related |= pairs
        applied.append(
            f"Column {quoted(column.name)}: relatives are never each other's references "
            f"({counted(pairs.any(axis=1).sum(), 'sample')})."
        )
    for title, patient in patients:
        pairs = _pairs(patient)
        related = np.where(pairs, ~tumour_and_normal, related)
        matched = (pairs & tumour_and_normal).any()
        exception = ", except a normal for its own tumour" if matched else ""
        applied.append(
            f"Column {quoted(title)}: samples of one patient are never each other's "
            f"references{exception} ({counted(pairs.any(axis=1).sum(), 'sample')})."
        )
    return related


def _pairs(labels: Ints) -> Bools:
    same = (labels[:, None] == labels) & (labels >= 0)
    np.fill_diagonal(same, False)
    return same
