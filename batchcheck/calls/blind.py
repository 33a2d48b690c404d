"""Where a deletion could have been missed, so that the lack of a call means something."""

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from batchcheck.blocks import map_rows
from batchcheck.calls.find import MIN_SCORE, redundancy, wave_variance
from batchcheck.fit import model
from batchcheck.fit.batch import Fit

# Standard deviations towards normal. In theory 1 deletion in 100 exceeds it. Real noise has heavier
# tails, and a fellow carrier adds to a target's, so up to 1 in 20 does.
BAD_LUCK = 2.33
FOUND = 0.9  # of deletions, at a sample's resolution
COARSEST = 50  # targets
HALF = float(np.sqrt(model.RATIOS[model.HALF]))  # the root ratio of one copy
LOG_PRIOR = float(np.log(model.PRIOR[model.HALF] / model.PRIOR[1:].sum()))  # among CNVs
NEEDED = MIN_SCORE * float(np.log(10)) - LOG_PRIOR  # nats in favour of one copy, for a call
# Three standard scores, weighted so that they average over Gaussian noise.
LUCKS, CHANCES = np.array([-(3**0.5), 0, 3**0.5]), np.array([1, 4, 1]) / 6


def blind_spots(fit: Fit) -> Bools:
    """Mark where losing one of two copies of that target alone could go without a call.

    A target is safe if its deletion would still reach `MIN_SCORE` when noise works against it.
    Longer deletions, and the loss of a man's only copy, are easier to see.
    """

    def block(rows: slice) -> Bools:
        factor = _log_factor(*_variances(fit, rows, slice(None)), BAD_LUCK)
        return (factor < NEEDED) | ~fit.seen[rows]

    return map_rows(block, fit.seen)


def sensitivity(fit: Fit) -> Singles:
    """Return the chance that the loss of one copy of each target alone would be called."""

    def block(rows: slice) -> Singles:
        normal, deleted = _variances(fit, rows, slice(None))
        margin = (1 - HALF - np.sqrt(2 * NEEDED * normal)) / np.sqrt(deleted)
        return fit.seen[rows] * (1 + np.tanh(0.8 * margin)) / 2

    return map_rows(block, fit.seen)


def resolution(fit: Fit) -> Floats:
    """Return the fewest neighbouring targets whose deletion is found nine times in ten.

    A deletion's log Bayes factor is a sum over its targets, and so is nearly Gaussian. Its chance
    of reaching a call is averaged over the places in the panel. NaN if `COARSEST` are too few.
    """
    waves, gap = wave_variance(fit)[:, None], 1 - HALF

    def block(rows: slice) -> Floats:
        normal, deleted = _variances(fit, rows, fit.probe)
        factors = np.stack([_log_factor(normal, deleted, luck) for luck in LUCKS], axis=-1)
        mean, wave = factors @ CHANCES, waves[rows]
        variance = (factors - mean[..., None]) ** 2 @ CHANCES
        terms = np.array([mean, variance, 1 / normal]) * fit.seen[rows][:, fit.probe]
        sums, found = np.zeros_like(terms), np.full(len(normal), np.nan)
        for length in range(1, min(COARSEST, len(fit.probe)) + 1):
            sums = sums[..., : terms.shape[2] - length + 1] + terms[..., length - 1 :]
            mean, variance, precision = sums
            needed = NEEDED * redundancy(wave, precision / 4, length)
            # Each target's own variance holds its part of the wave already.
            shared = wave * (gap * HALF * precision / 2) ** 2 * (1 - 1 / length)
            spread = np.sqrt(variance + shared)
            margin = (mean - needed) / (spread + 1e-6)
            # A logistic curve of the same slope as the Gaussian's allows for heavier tails.
            chance = (1 + np.tanh(0.8 * margin)) / 2
            found[np.isnan(found) & (chance.mean(axis=1) >= FOUND)] = length
            if not np.isnan(found).any():
                break
        return found

    return map_rows(block, fit.seen[:, fit.probe])


def _log_factor(normal: Singles, deleted: Singles, luck: float) -> Singles:
    """Return what a deleted target says for one copy, if it reads ``luck`` deviations too high."""
    gap = 1 - HALF - luck * np.sqrt(deleted)
    for_normal = model.heavy_log_density(gap**2 / normal)
    return (np.log(normal / deleted) - luck**2) / 2 - for_normal


def _variances(fit: Fit, rows: slice, targets: slice | Ints) -> tuple[Singles, Singles]:
    """Return the variance of a root ratio with two copies, and with one."""
    counting, technical = (x[rows, targets] for x in (fit.noise.counting, fit.noise.technical))
    blur = float(model.BLUR[model.HALF])
    return (counting + technical) / 4, (counting + HALF**2 * technical) / 4 + blur**2
