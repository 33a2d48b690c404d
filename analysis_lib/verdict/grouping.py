"""The combined method's groups: set lone samples aside, split, then merge what does not matter."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints
from analysis_lib.verdict.effect import noise, noise_table, pair_effects
from analysis_lib.verdict.split import MIN_GROUP, Split, best_split

ALPHA = 0.05
# Further splits are many, and made on fewer samples, so each must clear a higher bar.
FURTHER_ALPHA, FURTHER_MIN_GROUP = 0.002, 4
OUTLIER_NOISE = 2.0  # times the noise of its peers
LONE_GAP = np.log(OUTLIER_NOISE)  # the same, in evidence per amplicon
UNRELATED = 0.2  # correlation of residuals below which noisy samples have no common cause


@dataclass(frozen=True, eq=False)
class Grouping:
    """The test of the whole batch, and each sample's group (-1 if it was set aside)."""

    split: Split
    effect_size: float
    groups: Ints


def lone_samples(evidence: Floats) -> Bools:
    """Mark the worst one or two samples if a gap parts them from an otherwise ordinary batch."""
    order, lone = np.argsort(evidence), np.zeros(evidence.size, dtype=bool)
    for count in range(MIN_GROUP - 1, 0, -1):
        worst_kept = evidence[order[count]]
        if worst_kept > max(evidence[order[count - 1]] + LONE_GAP, np.median(evidence) - LONE_GAP):
            lone[order[:count]] = True
            break
    return lone


def find_groups(
    evidence: Floats,
    residuals: Floats,
    kept: Bools,
    min_effect: float,
    n_bootstrap: int,
    seed: int,
    progress: bool = False,
) -> Grouping:
    """Test the ``kept`` samples, and group them.

    Parameters
    ----------
    evidence, residuals : numpy.ndarray
        Per amplicon, and samples by amplicons.
    kept : numpy.ndarray
        Which samples to test; at least six.
    min_effect : float
        Groups that differ by less are merged, until two are left.
    n_bootstrap, seed, progress
        As for `mixture_test`.

    Returns
    -------
    Grouping
    """
    rows = residuals[kept]
    split = best_split(evidence[kept], rows, n_bootstrap, seed, progress)
    found = split.side.astype(np.int64)
    if split.p_value < ALPHA:
        strays = _unrelated_minority(rows, split.side)
        if strays.any() and (~strays).sum() >= 2 * MIN_GROUP:
            kept = kept.copy()
            kept[np.flatnonzero(kept)[strays]] = False
            return find_groups(evidence, residuals, kept, min_effect, n_bootstrap, seed, progress)
        found = _subdivide(rows, _clearest(rows, split, min_effect), min_effect, seed)
    found, effect = _merge(rows, found, min_effect)
    groups = np.full(kept.size, -1)
    groups[kept] = found if split.p_value < ALPHA else 0
    return Grouping(split, effect, groups)


def _unrelated_minority(rows: Floats, side: Bools) -> Bools:
    """Mark the smaller side if it is only a few noisy samples with nothing in common."""
    few = side if side.mean() < 0.5 else ~side
    if few.mean() <= 0.25:
        offsets = rows - np.median(rows[~few], axis=0)
        levels = noise(offsets)
        if np.median(levels[few]) > OUTLIER_NOISE * np.median(levels[~few]):
            likeness = np.asarray(np.corrcoef(offsets[few]))[np.triu_indices(few.sum(), 1)]
            if np.median(likeness) < UNRELATED:
                return few
    return np.zeros_like(few)


def _clearest(rows: Floats, split: Split, min_effect: float) -> Ints:
    """Choose between a split's two partitions: by effect or, if both matter, by the noise left.

    The largest effect alone would favour a few extreme samples over the batch that holds them.
    """

    def merit(groups: Ints) -> tuple[float, float]:
        table = noise_table(rows, groups)
        own = table[np.arange(len(groups)), groups]
        return min(pair_effects(table, groups)[0, 1], min_effect), -np.log(own).mean()

    return max((side.astype(np.int64) for side in (split.side, split.side_by_direction)), key=merit)


def _subdivide(rows: Floats, groups: Ints, min_effect: float, seed: int) -> Ints:
    groups, waiting = groups.copy(), [0, 1]
    while waiting:
        members = np.flatnonzero(groups == waiting[-1])
        side = _further_split(rows[members], min_effect, seed)
        if side is None:
            waiting.pop()
        else:
            waiting.append(groups.max() + 1)
            groups[members[side == 1]] = waiting[-1]
    return groups


def _further_split(rows: Floats, min_effect: float, seed: int) -> Ints | None:
    if len(rows) < 2 * FURTHER_MIN_GROUP:
        return None
    offsets = rows - np.median(rows, axis=0)
    # Against the group's own median, evidence per amplicon is minus log noise again.
    evidence = -np.log(noise(offsets))
    # A short bootstrap dismisses most groups; only the rest pay for the long one.
    for n_bootstrap, alpha in ((100, 0.025), (1000, FURTHER_ALPHA)):
        split = best_split(evidence, offsets, n_bootstrap, seed)
        side = _clearest(offsets, split, min_effect) if split.p_value < alpha else None
        if side is None or np.bincount(side).min() < FURTHER_MIN_GROUP:
            return None
    return side


def _merge(rows: Floats, groups: Ints, min_effect: float) -> tuple[Ints, float]:
    """Join the most alike groups while they differ too little; return them and their effect."""
    while True:
        first, second = np.triu_indices(groups.max() + 1, 1)
        effects = pair_effects(noise_table(rows, groups), groups)[first, second]
        closest = effects.argmin()
        if effects.size == 1 or effects[closest] >= min_effect:
            return groups, float(effects.max())
        joined = np.where(groups == second[closest], first[closest], groups)
        groups = np.unique(joined, return_inverse=True)[1]
