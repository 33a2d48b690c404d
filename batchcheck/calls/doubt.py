"""Where the counts cannot tell which level is two copies: at a locus, or in a whole sample."""

from itertools import pairwise
from typing import Any

import numpy as np

from analysis_lib.arrays import Bools, Ints
from batchcheck.calls.find import Calls
from batchcheck.calls.table import PASS, genes_between
from batchcheck.counts.quality import Batch
from batchcheck.fit import model
from batchcheck.fit.batch import Fit

MANY, A_FEW, FEWEST = 0.3, 0.05, 2  # shares of the samples, and a number of them
MUCH_ALTERED = 1 / 3  # of a sample's targets, or of its controls
NO_COPY = 0.1  # a ratio that is a loss whichever level is normal
AMPLIFIED = 4.0  # a ratio that is a gain whichever level of its own sample is normal


def doubted_targets(fit: Fit, calls: Calls, voters: Bools) -> Bools:
    """Mark the loci that genotyping left in doubt, or could not explain though many are called.

    The ``voters`` are the samples that define normal.
    """
    called = calls.sides.any(axis=0)
    cells, doubted = np.ix_(voters, called), np.zeros_like(called)
    many = np.maximum(FEWEST, MANY * fit.seen[cells].sum(axis=0))
    sides = calls.sides[cells]
    # A sample with no copy at all cannot be the normal one.
    lost = (sides < 0) & (fit.states[cells] != model.ABSENT)
    doubted[called] = (lost.sum(axis=0) >= many) | ((sides > 0).sum(axis=0) >= many)
    doubted[fit.genotyped] = False
    doubted[fit.in_doubt] = True
    return doubted


def unanchored_samples(fit: Fit, calls: Calls) -> Bools:
    """Mark the samples in which a gain of one part of the panel could be a loss of the rest."""
    altered = np.count_nonzero(calls.sides, axis=1) > MUCH_ALTERED * calls.sides.shape[1]
    controls = calls.sides[:, fit.chain.control]
    return altered & (np.count_nonzero(controls, axis=1) >= MUCH_ALTERED * controls.shape[1])


def call_filters(calls: Calls, doubted: Bools, unanchored: Bools) -> np.ndarray:
    """Return why another level could be the normal one, or else `PASS`, for each call."""
    so_far = np.r_[0, np.cumsum(doubted)]
    at_doubted = 2 * (so_far[calls.stops] - so_far[calls.starts]) >= calls.stops - calls.starts
    ratios = np.exp(calls.log_ratios)
    cases = [ratios < NO_COPY, at_doubted, unanchored[calls.samples] & (ratios < AMPLIFIED)]
    return np.select(cases, [PASS, "normal_in_doubt", "unanchored"], PASS).astype(object)


def group_wide(calls: Calls, groups: Ints) -> Bools:
    """Mark the calls that most of their sample's group shares, and next to no other sample."""
    found = np.zeros(len(calls.samples), dtype=bool)
    for call in range(len(found)) if groups.any() else ():
        carriers, inside = calls.carriers(call), groups == groups[calls.samples[call]]
        found[call] = carriers[inside].mean() > 1 - MANY and carriers[~inside].mean() < A_FEW
    return found


def describe_loci(doubted: Bools, fit: Fit, calls: Calls, batch: Batch) -> list[dict[str, Any]]:
    """Return each run of doubted targets, with the samples that read low, as the most, and high."""
    targets, names = batch.targets.index, batch.reads.columns
    genes = batch.targets["gene"].to_numpy(dtype=object, na_value=None)
    edges = np.flatnonzero(np.diff(doubted, prepend=False) | (fit.chain.mobility == model.UNLINKED))
    loci = []
    for start, stop in pairwise([*edges.tolist(), len(doubted)]):
        if not doubted[start]:
            continue
        sides = np.round(calls.sides[:, start:stop].mean(axis=1))
        ratios = np.exp(np.median(fit.log_ratios[:, start:stop], axis=1))
        members = [(sides == side) & fit.seen[:, start] for side in (-1, 0, 1)]
        levels = [
            {"ratio": round(float(np.median(ratios[some])), 2), "samples": names[some].tolist()}
            for some in members
            if some.any()
        ]
        loci.append(
            {
                "first_target": targets[start],
                "last_target": targets[stop - 1],
                "genes": genes_between(genes, start, stop),
                "levels": levels,
            }
        )
    return loci
