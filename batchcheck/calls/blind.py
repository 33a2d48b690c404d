"""Where a deletion could have been missed, so that the lack of a call means something."""

import numpy as np

from analysis_lib.arrays import Floats, Ints, Singles
from batchcheck.blocks import map_rows
from batchcheck.calls.find import MIN_SCORE
from batchcheck.fit import model
from batchcheck.fit.batch import Fit

# A call needs a target to read so many standard deviations low, and the chance of that is logistic
# with this slope. Theory gives 4.3 and 1.8. These were fitted to spikes in real batches,
# where a deletion lowers its own prediction a little, and the noise is itself uncertain.
THRESHOLD, SLOPE = 4.65, 1.5
CEILING = 0.99  # however quiet the target, a stray or a fellow carrier can hide its deletion
SAFE = 0.95  # a target with less sensitivity is blind
FOUND = 0.9  # of deletions, at a sample's resolution
COARSEST = 50  # targets
HALF = float(np.sqrt(model.RATIOS[model.HALF]))  # the root ratio of one copy
LOG_PRIOR = float(np.log(model.CNV_PRIOR[model.HALF]))  # among CNVs
NEEDED = MIN_SCORE * float(np.log(10)) - LOG_PRIOR  # nats in favour of one copy, for a call
# Three standard scores, weighted so that they average over Gaussian noise.
LUCKS, CHANCES = np.array([-(3**0.5), 0, 3**0.5]), np.array([1, 4, 1]) / 6


def sensitivity(fit: Fit, targets: slice | Ints = slice(None)) -> Singles:
    """Return the chance that losing one of two copies of each target alone would be called.

    That is the chance that half the reads, with their noise, fall under `THRESHOLD`. The noise is
    taken as logistic, for its heavier tails. Longer deletions are easier to see.
    """

    def block(rows: slice) -> Singles:
        normal, deleted = _variances(fit, rows, targets)
        margin = (1 - HALF - THRESHOLD * np.sqrt(normal)) / np.sqrt(deleted)
        return fit.seen[rows, targets] * (1 + np.tanh(SLOPE / 2 * margin)) * (CEILING / 2)

    return map_rows(block, fit.seen[:, targets])


def resolution(fit: Fit) -> Floats:
    """Return the fewest neighbouring targets whose deletion is found nine times in ten.

    A deletion's log Bayes factor is a sum over its targets, and so is nearly Gaussian. Its chance
    of reaching a call is averaged over the places in the panel. NaN if `COARSEST` are too few.
    """
    waves, gap = fit.wave[:, None], 1 - HALF

    def block(rows: slice) -> Floats:
        normal, deleted = _variances(fit, rows, fit.probe)
        factors = np.stack([_log_factor(normal, deleted, luck) for luck in LUCKS], axis=-1)
        mean, wave = factors @ CHANCES, waves[rows]
        variance = (factors - mean[..., None]) ** 2 @ CHANCES
        terms = np.array([mean, variance, 1 / normal]) * fit.seen[rows][:, fit.probe]
        terms *= fit.chain.weights[fit.probe]
        sums, found = np.zeros_like(terms), np.full(len(normal), np.nan)
        for length in range(1, min(COARSEST, len(fit.probe)) + 1):
            sums = sums[..., : terms.shape[2] - length + 1] + terms[..., length - 1 :]
            mean, variance, precision = sums
            needed = NEEDED * model.design_effect(wave, precision / 4, length)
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
    return np.log(model.density(luck * np.sqrt(deleted), deleted) / model.density(gap, normal))


def _variances(fit: Fit, rows: slice, targets: slice | Ints) -> tuple[Singles, Singles]:
    """Return the variance of a root ratio with two copies, and with one."""
    counting, technical = (x[rows, targets] for x in (fit.noise.counting, fit.noise.technical))
    return model.root_variance(counting, technical), model.root_variance(
        counting, technical, model.HALF
    )
