"""Turn each run of lost or gained targets into a call, if the evidence for it is strong."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.calls.exons import exons_between
from batchcheck.counts.gaps import PRESENT
from batchcheck.counts.quality import Batch
from batchcheck.counts.samples import SHALLOW
from batchcheck.fit import model
from batchcheck.fit.batch import Fit

MIN_SCORE = 3.5  # a log10 Bayes factor
# Neighbouring targets drift together, so the mean of a long run is never known better than this:
# a log ratio, and a share of the sample's noise at one target.
WAVE, WAVE_SHARE = 0.03, 0.3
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
}


@dataclass(frozen=True, eq=False)
class Calls:
    """The calls, by position in the fit's tables.

    Attributes
    ----------
    samples, starts, stops : numpy.ndarray
        Each call's row, its first column and the column after its last.
    scores, log_ratios : numpy.ndarray
        Its log10 Bayes factor against no CNV, and its mean log ratio.
    sides : numpy.ndarray
        Samples by targets: -1 inside a called deletion, 1 inside a duplication, and otherwise 0.
    """

    samples: Ints
    starts: Ints
    stops: Ints
    scores: Floats
    log_ratios: Floats
    sides: Ints

    def carriers(self, call: int) -> Bools:
        """Mark the samples with a call of the same type over at least half of this one."""
        inside = self.sides[:, self.starts[call] : self.stops[call]]
        return 2 * (inside == inside[self.samples[call], 0]).sum(axis=1) >= inside.shape[1]


def find_calls(fit: Fit) -> Calls:
    """Score every run of losses or gains, and keep those that reach `MIN_SCORE`."""
    sides = model.SIDES[fit.states]
    rows, columns = np.nonzero(sides)
    unlinked = fit.chain.mobility[columns] == model.UNLINKED
    first = np.flatnonzero(unlinked | (sides[rows, columns - 1] != sides[rows, columns]))
    lengths = np.diff(first, append=len(rows))
    observed, counting, technical = (
        table[rows, columns] for table in (fit.log_ratios, fit.noise.counting, fit.noise.technical)
    )

    # The Bayes factor of one level over the whole run, against normal.
    densities = model.log_densities(model.roots(observed), counting, technical)
    totals = np.add.reduceat(densities.T, first, dtype=float)
    prior = np.log(model.PRIOR[1:] / model.PRIOR[1:].sum())
    factors = np.logaddexp.reduce(totals[:, 1:] + prior, axis=1) - totals[:, model.NORMAL]

    # The run's targets share one wave, so they count for less than as many independent ones.
    precision = 1 / (counting + technical).astype(float)
    total_precision = np.add.reduceat(precision, first)
    wave = WAVE**2 + (WAVE_SHARE * fit.sample_noise[rows[first]]) ** 2
    scores = factors / np.log(10) / (1 + wave * total_precision * (1 - 1 / lengths))

    ratios = np.add.reduceat(precision * np.exp(observed), first) / total_precision
    kept = scores >= MIN_SCORE
    weak = np.repeat(~kept, lengths)
    sides[rows[weak], columns[weak]] = 0
    starts = columns[first[kept]]
    return Calls(
        rows[first[kept]], starts, starts + lengths[kept], scores[kept], np.log(ratios[kept]), sides
    )


def genes_between(genes: np.ndarray, start: int, stop: int) -> list[str]:
    """Return the genes of some targets in order, given each target's gene or None."""
    return [gene for gene in dict.fromkeys(genes[start:stop]) if gene is not None]


def _copy_numbers(calls: Calls, batch: Batch, voters: Bools) -> tuple[Floats, Ints]:
    """Return each call's copies, and the normal number.

    A gain over references that lack the locus has no meaningful ratio. The normal number is then
    0, and the sample's own depth gives a rough count.
    """
    ratios: Floats = np.exp(calls.log_ratios)
    normal: Ints = batch.ploidy[calls.starts, calls.samples].astype(np.int64)
    reads, depth = batch.reads.to_numpy(), batch.depth[batch.reads.columns].to_numpy()
    copies = ratios * normal.astype(float)
    for call in np.flatnonzero(ratios > 1):
        start, own = calls.starts[call], calls.samples[call]
        shares = reads[start : calls.stops[call]].mean(axis=0) / depth
        others = shares[voters & (batch.ploidy[start] > 0)]
        if shares.max() >= PRESENT and (others < SHALLOW).sum() > MANY_LACK * len(others):
            copies[call], normal[call] = 2 * shares[own], 0
    return copies, normal


def calls_table(calls: Calls, batch: Batch, voters: Bools) -> pd.DataFrame:
    """Return a row for each call, with the `COLUMNS`, by sample and then by position."""
    targets, first, last = batch.targets, calls.starts, calls.stops - 1
    genes = targets["gene"].to_numpy(dtype=object, na_value=None)
    named = targets[["gene", "transcript", "exon"]].to_numpy(dtype=object, na_value=None)
    copies, normal_copies = _copy_numbers(calls, batch, voters)
    table = {
        "sample": batch.reads.columns[calls.samples],
        "first_target": targets.index[first],
        "last_target": targets.index[last],
        "type": np.where(calls.sides[calls.samples, first] < 0, "deletion", "duplication"),
        "score": calls.scores.round(1),
        "n_targets": calls.stops - first,
        "genes": [genes_between(genes, *ends) for ends in zip(first, calls.stops, strict=True)],
        "ratio": np.exp(calls.log_ratios).round(2),
        "copy_number": copies.round(1),
        "normal_copies": normal_copies,
        "shared_by": [calls.carriers(call).sum() - 1 for call in range(len(first))],
        "chrom": targets["chrom"].iloc[first].to_numpy(dtype=object, na_value=None),
        "start": targets["start"].array[first],
        "end": targets["end"].array[last],
        "exons": [exons_between(named, *ends) for ends in zip(first, calls.stops, strict=True)],
    }
    return pd.DataFrame(table).astype(COLUMNS)


def no_calls() -> pd.DataFrame:
    """Return the table of a batch that could not be fitted."""
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
