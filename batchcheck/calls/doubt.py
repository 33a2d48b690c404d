"""Where the counts cannot tell which level is two copies: at a locus, or in a whole sample."""

from itertools import pairwise
from typing import Any

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.calls.find import MIN_SCORE, WEAKER, Calls
from batchcheck.calls.table import genes_between
from batchcheck.counts.quality import Batch
from batchcheck.fit import model
from batchcheck.fit.batch import Fit

MANY, FEWEST = 0.3, 2  # a share of the samples, and a number of them
MUCH_ALTERED = 1 / 3  # of a sample's controls
RIVAL = 0.6  # a level with so many targets for each normal one could be normal itself
A_STEP = 1.3  # a ratio just short of four copies to three
ONE_LEVEL = 0.1  # log ratios that lie nearer than this
# Ratios that are a loss, or a gain, whichever level is normal: one copy against three or more.
DEEP, AMPLIFIED = 0.4, 4.0


def doubted_targets(fit: Fit, calls: Calls, voters: Bools) -> Bools:
    """Mark the loci that genotyping left in doubt, or could not explain though many differ.

    The ``voters`` are the samples that define normal. Their depths count, and not their calls,
    which come and go at the threshold.
    """
    doubted = np.zeros(fit.seen.shape[1], dtype=bool)
    for call in np.flatnonzero(voters[calls.samples]):
        targets = slice(calls.starts[call], calls.stops[call])
        levels = fit.log_ratios[voters & fit.seen[:, targets.start], targets].mean(axis=1)
        alike = (levels * np.sign(calls.log_ratios[call]) > np.log(A_STEP)) & ~_is_extreme(levels)
        doubted[targets] |= alike.sum() >= max(FEWEST, MANY * len(levels))
    doubted[fit.genotyped] = False
    doubted[fit.in_doubt] = True
    return doubted


def rival_levels(fit: Fit, calls: Calls) -> Floats:
    """Return each sample's lowest and highest log ratio that could be normal. Most have only 0."""
    rivals, controls = np.zeros((len(calls.sides), 2)), calls.sides[:, fit.chain.control]
    n_altered = np.count_nonzero(calls.sides, axis=1)
    enough = RIVAL * (fit.seen.sum(axis=1) - n_altered)
    unanchored = np.count_nonzero(controls, axis=1) >= MUCH_ALTERED * controls.shape[1]
    for sample in np.flatnonzero(unanchored & (n_altered > enough)):
        own = (calls.samples == sample) & (calls.log_ratios > np.log(DEEP))
        levels = calls.log_ratios[own]
        sizes = (np.abs(levels[:, None] - levels) < ONE_LEVEL) @ calls.lengths[own]
        large = levels[sizes > enough[sample]]
        rivals[sample] = large.min(initial=0), large.max(initial=0)
    return rivals


def at_doubted_loci(calls: Calls, doubted: Bools) -> Bools:
    """Mark the calls that lie mostly at `doubted_targets`, and could be normal there."""
    so_far = np.r_[0, np.cumsum(doubted)]
    mostly = 2 * (so_far[calls.stops] - so_far[calls.starts]) >= calls.lengths
    return mostly & ~_is_extreme(calls.log_ratios)


def at_rival_levels(calls: Calls, rivals: Floats) -> Bools:
    """Mark the calls that would vanish or turn round if one of the `rival_levels` were normal."""
    reach = np.abs(rivals[calls.samples, (calls.signs > 0).astype(int)])
    return (
        (reach > 0)
        & (np.abs(calls.log_ratios) < reach + 2 * ONE_LEVEL)
        & ~_is_extreme(calls.log_ratios)
    )


def could_be_bias(calls: Calls, events: Ints) -> Bools:
    """Mark the calls that fell short in `against_bias`. Beside a sure level, less is needed."""
    beside_sure = np.isin(events, events[calls.scores >= MIN_SCORE])
    return calls.scores < np.where(beside_sure, WEAKER, MIN_SCORE)


def _is_extreme(log_ratios: Floats) -> Bools:
    return (log_ratios < np.log(DEEP)) | (log_ratios > np.log(AMPLIFIED))


def describe_loci(doubted: Bools, fit: Fit, calls: Calls, batch: Batch) -> list[dict[str, Any]]:
    """Return each run of doubted targets, with the samples that read low, as the most, and high."""
    targets, names = batch.targets.index, batch.reads.columns
    genes = batch.targets["gene"].to_numpy(dtype=object, na_value=None)
    edges = np.flatnonzero(np.diff(doubted, prepend=False) | (fit.chain.mobility >= model.GAP))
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
