"""The calls as a table, under the names of their samples, targets and genes."""

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.calls.exons import exons_between
from batchcheck.calls.find import Calls
from batchcheck.counts.gaps import PRESENT
from batchcheck.counts.genes import split_genes
from batchcheck.counts.quality import Batch
from batchcheck.counts.samples import SHALLOW

PASS = "PASS"
NOT_WHOLE = 3.0  # standard errors by which a mosaic's change falls short of one copy
MANY_LACK = 1 / 3  # of the references: the median of a sample's nearest may then lack a locus too
COLUMNS = {
    "sample": object,
    "first_target": object,
    "last_target": object,
    "type": object,
    "score": float,
    "n_targets": int,
    "genes": object,
    "ratio": float,
    "copy_number": float,
    "normal_copies": int,
    "shared_by": int,
    "chrom": object,
    "start": "Int64",
    "end": "Int64",
    "exons": object,
    "mosaic_fraction": float,
    "filter": object,
}


def genes_between(genes: np.ndarray, start: int, stop: int) -> list[str]:
    """Return the genes of some targets in order, given each target's gene or None."""
    cells = dict.fromkeys(genes[start:stop])
    return list(dict.fromkeys(gene for cell in cells for gene in split_genes(cell)))


def _copy_numbers(
    calls: Calls, batch: Batch, voters: Bools, genotyped: Ints
) -> tuple[Floats, Ints]:
    """Return each call's copies, and the normal number.

    A gain over references that lack the locus has no meaningful ratio, unless it was genotyped. The
    normal number is then 0, and the sample's own depth gives a rough count.
    """
    ratios: Floats = np.exp(calls.log_ratios)
    normal: Ints = batch.ploidy[calls.starts, calls.samples].astype(np.int64)
    reads, depth = batch.reads.to_numpy(), batch.depth[batch.reads.columns].to_numpy()
    copies = ratios * normal.astype(float)
    for call in np.flatnonzero((ratios > 1) & ~np.isin(calls.starts, genotyped)):
        start, own = calls.starts[call], calls.samples[call]
        shares = reads[start : calls.stops[call]].mean(axis=0) / depth
        others = shares[voters & (batch.ploidy[start] > 0)]
        if shares.max() >= PRESENT and (others < SHALLOW).sum() > MANY_LACK * len(others):
            copies[call], normal[call] = 2 * shares[own], 0
    return copies, normal


def _mosaic_fractions(calls: Calls, events: Ints, copies: Floats, normal: Ints) -> Floats:
    """Return the share of cells with one copy more or less, where that is clearly not all.

    Beside a level of whole copies, a part of a copy is likelier to be shared with a paralogue.
    """
    one_copy = np.maximum(normal + np.sign(copies - normal), 0)
    error = calls.errors * np.sqrt(np.maximum(one_copy, 1) * np.maximum(copies, 1))
    change = np.abs(copies - normal)
    whole = (change >= 1 - NOT_WHOLE * error) | (normal == 0)
    return np.where(np.isin(events, events[whole]), np.nan, change)


def calls_table(
    calls: Calls, events: Ints, batch: Batch, voters: Bools, genotyped: Ints
) -> pd.DataFrame:
    """Return a row for each call, with the `COLUMNS`, by sample and then by position."""
    targets, first, last = batch.targets, calls.starts, calls.stops - 1
    genes = targets["gene"].to_numpy(dtype=object, na_value=None)
    named = targets[["gene", "transcript", "exon"]].to_numpy(dtype=object, na_value=None)
    copies, normal_copies = _copy_numbers(calls, batch, voters, genotyped)
    # A short target can lie inside the one before it.
    ends = targets["end"].to_numpy(float, na_value=np.nan)
    spans = list(zip(first, calls.stops, strict=True))
    table = {
        "sample": batch.reads.columns[calls.samples],
        "first_target": targets.index[first],
        "last_target": targets.index[last],
        "type": np.where(calls.signs < 0, "deletion", "duplication"),
        "score": calls.scores.round(1),
        "n_targets": calls.stops - first,
        "genes": [genes_between(genes, *span) for span in spans],
        "ratio": np.exp(calls.log_ratios).round(2),
        "copy_number": copies.round(1),
        "normal_copies": normal_copies,
        "shared_by": [calls.carriers(call).sum() - 1 for call in range(len(first))],
        "chrom": targets["chrom"].iloc[first].to_numpy(dtype=object, na_value=None),
        "start": targets["start"].array[first],
        "end": [np.fmax.reduce(ends[start:stop]) for start, stop in spans],
        "exons": [exons_between(named, *span) for span in spans],
        "mosaic_fraction": _mosaic_fractions(calls, events, copies, normal_copies).round(2),
        "filter": PASS,
    }
    return pd.DataFrame(table).astype(COLUMNS)


def no_calls() -> pd.DataFrame:
    """Return the table of a batch that could not be fitted."""
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
