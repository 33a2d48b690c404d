"""Where a sample has no reads, and whether a homozygous deletion could be the cause."""

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.files.genome import chromosomes
from batchcheck.files.limits import MIN_TARGETS

ABSENT, PRESENT = 0.01, 0.1  # of a sample's depth; one copy gives 0.5, and stray reads far less
CHANCE = 3  # so many replicates or relatives can share so many deletions
LONGEST_DELETION = 30_000_000  # bases; no cell lives without both copies of more
LONG_GAP = 5_000_000  # bases; targets further apart say nothing of what lies between them
UNBROKEN = 0.9  # inside a deletion, a few targets pick up reads from similar loci
MOST_ROWS = 2000  # enough for a sample's typical depth


def evenly(reads: Floats, rows: Bools) -> Floats:
    """Return these rows or, of a large panel, an even sample of them."""
    return reads[np.flatnonzero(rows)[:: 1 + rows.sum() // MOST_ROWS]]


def working_depth(reads: Floats) -> Floats:
    """Return each sample's median over the targets at which it has reads."""
    ordered = np.sort(evenly(reads, np.ones(len(reads), dtype=bool)), axis=0)
    empty = (ordered < ABSENT * ordered.mean(axis=0)).sum(axis=0)
    return ordered[(empty + len(ordered)) // 2, np.arange(ordered.shape[1])]


def places(targets: pd.DataFrame) -> int:
    """Count the deletions that it takes to remove these targets, by their coordinates alone."""
    if targets["chrom"].isna().all():
        return 1
    starts = targets["start"].astype(float).groupby(targets["chrom"])
    return int((1 + (starts.max() - starts.min() > LONGEST_DELETION)).sum())


def longest_deletion(own: Floats, panel: pd.DataFrame, rows: Ints) -> Ints:
    """Return the longest stretch of ``rows`` without reads in one sample, if it lies in one place.

    Parameters
    ----------
    own : numpy.ndarray
        The sample's reads at every target.
    panel : pandas.DataFrame
        The targets' annotation.
    rows : numpy.ndarray
        The targets at which the sample should have reads.

    Returns
    -------
    numpy.ndarray
        Those of ``rows`` that the stretch holds, or none.
    """
    if len(rows) <= MIN_TARGETS:
        return rows[:0]
    low = own[rows] < PRESENT * np.quantile(own[rows], 0.95)
    lead = np.r_[0, np.cumsum(np.where(low, 1, -1))]
    stop = (lead - np.minimum.accumulate(lead)).argmax()
    stretch = slice(lead[: stop + 1].argmin(), stop)
    if stop and low[stretch].mean() >= UNBROKEN and places(panel.iloc[rows[stretch]]) == 1:
        return rows[stretch]
    return rows[:0]


def empty_ends(reads: Floats, panel: pd.DataFrame, rows: Ints) -> dict[int, Ints]:
    """Return the columns that have not one read from some target on, each with those targets.

    A BAM file may hold its chromosomes in the table's order, by number or by alphabet.
    """
    orders = [rows]
    if panel["chrom"].notna().all():
        codes, names = pd.factorize(chromosomes(panel))
        rows = rows[names[codes[rows]] != "M"]  # it comes first in some genomes, and last in others
        by_number = [name.zfill(9) if name.isdigit() else name for name in names]
        ranks = (np.argsort(np.argsort(keys))[codes[rows]] for keys in (by_number, names))
        orders = [rows, *(rows[np.argsort(rank, kind="stable")] for rank in ranks)]
    ends: dict[int, Ints] = {}
    for order in orders:
        for column in np.flatnonzero(~reads[order[-MIN_TARGETS:]].any(axis=0)).tolist():
            end = order[len(np.trim_zeros(reads[order, column], "b")) :]
            if len(ends.get(column, ())) < len(end) < len(order):
                ends[column] = end
    return ends
