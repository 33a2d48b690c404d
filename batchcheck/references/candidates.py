"""Who is left to choose from, once no reference may hide the calls that matter most."""

import numpy as np

from analysis_lib.arrays import Bools, Ints
from batchcheck.calls.find import Calls
from batchcheck.fit.batch import Fit
from batchcheck.references.search import LONGEST

RARE = 0.25  # of the samples, at most, carry a rare CNV
REPLICATES = 3  # so many others that share a CNV may be one person or family, and leave it rare
ENOUGH = 2  # candidates, which is all that a group of three has to offer
MOST_OF_THEM = 0.8  # of its candidates, or a full list of them, are left by a sample's lesser calls


def narrow(allowed: Bools, fit: Fit, calls: Calls, groups: Ints, foremost: float) -> Bools:
    """Narrow down each sample's candidates, in order of importance.

    First go those that share one of its rare CNVs, then those of other groups, and then those that
    share a common CNV. A step that would leave too few is passed over. A CNV of most of a group is
    common there: it is more likely the group's lot, and other groups would make a poor list.

    Parameters
    ----------
    allowed : numpy.ndarray
        Whether the sample of each column may be a reference for the sample of each row.
    fit, calls
        Of the batch.
    groups : numpy.ndarray
        A number for each sample.
    foremost : float
        How many of each sample's calls are protected even at the price of a short list. Rare calls
        count first, and then strong ones. The others are protected while most candidates remain.

    Returns
    -------
    numpy.ndarray
        Like ``allowed``.
    """
    candidates = allowed.copy()
    for sample, row in enumerate(candidates):
        in_group = groups == groups[sample]
        own = np.flatnonzero(calls.samples == sample)
        sharers = [_sharers(fit, calls, call) for call in own[np.argsort(-calls.scores[own])]]
        rare = [marked for marked in sharers if _is_rare(marked, in_group)]
        common = [marked for marked in sharers if not _is_rare(marked, in_group)]

        peers = in_group if (row & in_group).sum() >= ENOUGH else np.ones_like(row)
        plenty = min(LONGEST, MOST_OF_THEM * (row & peers).sum())
        for rank, marked in enumerate(rare):
            left = row & ~marked
            if left.any() if rank < foremost else (left & peers).sum() >= plenty:
                row &= left
        if (row & in_group).sum() >= ENOUGH:
            row &= in_group
        for rank, marked in enumerate(common, len(rare)):
            if (row & ~marked).sum() >= (ENOUGH if rank < foremost else max(ENOUGH, plenty)):
                row &= ~marked
    return candidates


def _is_rare(sharers: Bools, in_group: Bools) -> bool:
    follows_group = sharers[in_group].sum() > max(REPLICATES, in_group.sum() / 2)
    return sharers.mean() <= RARE and not follows_group


def _sharers(fit: Fit, calls: Calls, call: int) -> Bools:
    """Mark the others whose calls overlap this one, or that read more than half-way to it."""
    sample, targets = calls.samples[call], slice(calls.starts[call], calls.stops[call])
    side = calls.sides[sample, targets.start]
    ratios = np.exp(fit.log_ratios[:, targets].mean(axis=1))
    half_way = min(abs(np.exp(calls.log_ratios[call]) - 1), 0.5) / 2
    marked = (calls.sides[:, targets] == side).any(axis=1) | (side * (ratios - 1) > half_way)
    marked[sample] = False
    return marked
