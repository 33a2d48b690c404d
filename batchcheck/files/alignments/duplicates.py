"""Decide whether the reads that are marked as duplicates count."""

import numpy as np

from batchcheck.files.alignments.filters import Filters
from batchcheck.files.alignments.fragments import CAPTURE, MARKED, PASSED, Tally, piles_coincide
from batchcheck.messages import Note

MANY_MARKED = 0.1  # of the fragments: with fewer, it hardly matters whether they count
ENOUGH_LEFT = 20  # on a typical target; marking by position leaves an amplicon a few
TILED = (
    "Most reads are marked as duplicates, but they start at the same places in every sample, as "
    "those of tiled amplicons do. They were counted. To leave them out, add --duplicates drop."
)
BY_UMI = (
    "Duplicates seem to be marked by UMI, since many reads with the same ends are not marked. They "
    "were left out, so that each molecule counts once. To count them, add --duplicates keep."
)
KEPT_UMI = (
    "Reads that are marked as duplicates were counted, as is usual for amplicons. If they were "
    "marked by UMI, that adds the noise of PCR and hides CNVs: add --duplicates drop, and count "
    "any stored normals again in that way."
)


def settled_duplicates(filters: Filters, tallies: list[Tally], notes: list[str]) -> str:
    """Return "keep" or "drop" for a whole batch, whose assay is settled."""
    passed, marked = np.sum([x.counts[CAPTURE, [PASSED, MARKED]].sum(axis=1) for x in tallies], 0)
    if filters.assay != "amplicon" and filters.duplicates == "auto":
        if marked > passed and piles_coincide(tallies):
            notes.append(TILED)
            return "keep"
        return "drop"
    if filters.assay != "amplicon" or filters.duplicates == "drop":
        return filters.duplicates
    if marked > MANY_MARKED * (passed + marked):
        if filters.duplicates == "auto" and are_marked_by_umi(tallies):
            notes.append(BY_UMI)
            return "drop"
        if any(_typical(tally, [PASSED]) >= ENOUGH_LEFT for tally in tallies):
            notes.append(Note(KEPT_UMI))
    return "keep"


def are_marked_by_umi(tallies: list[Tally]) -> bool:
    """Tell whether every file but the blanks has left like reads unmarked, and enough of them."""
    deep = [tally for tally in tallies if _typical(tally, [PASSED, MARKED]) >= ENOUGH_LEFT]
    # Dropping the duplicates of one file that was marked by position would leave it no reads.
    have_twins = all(2 * x.n_twins > x.counts[CAPTURE, PASSED].sum() for x in deep)
    return have_twins and 2 * sum(_typical(x, [PASSED]) >= ENOUGH_LEFT for x in deep) > len(deep)


def _typical(tally: Tally, fates: list[int]) -> float:
    return float(np.median(tally.counts[CAPTURE, fates].sum(axis=0)))
