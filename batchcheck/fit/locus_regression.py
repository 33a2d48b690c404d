"""Predict one sample's depth at a locus from other samples, of which some may carry a CNV.

::

    depth_k = intercept + places_k . slopes + CNV_k + Normal(0, s^2 noise_k)
    slopes ~ Normal(0, s^2 signal),    s^2 ~ as if `PRIOR_SAMPLES` had shown it to be 1

A reference has no CNV, or the one in question, or any other, and then says nothing. Those classes
are found by classification EM from two starts: that the fitted CNVs are real, and that they are
bias. Bias shows in the other samples too, in lesser or opposite measure. A shared CNV does not.
"""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats
from batchcheck.fit.genotypes import log_gamma

SIGNALS = np.r_[0, np.logspace(-1, 3, 9)]  # the grid over which the signal is integrated out
NO_SIGNAL = 1.0  # nats in favour of the first
PRIOR_SAMPLES = 4
SAME_LEVEL, FURTHEST_BIAS = 0.15, 1.0  # log ratios
OTHER_CNV = 0.6  # the density of any other CNV's log ratio
DECISIVE = 3.0  # nats, by which the second start must win
TREND = 0.25  # of a sample's distance from the unaltered, which they alone must predict
CURVATURE = 0.25  # bias is not linear, so a line misses it by about this share of its size
MOST_TURNS = 5


@dataclass(frozen=True, eq=False)
class Loci:
    """Tables of loci by samples. At each locus, the last sample is the one to predict.

    Attributes
    ----------
    depths, changes, noise : numpy.ndarray
        The log depth, the log ratio of any fitted CNV in it, and its variance by the fit.
    places : numpy.ndarray
        The predictors, along a third axis.
    references : numpy.ndarray
        Whether the sample may be learnt from.
    """

    depths: Floats
    changes: Floats
    noise: Floats
    places: Floats
    references: Bools

    def among(self, chosen: Bools) -> "Loci":
        """Return some of the loci."""
        return Loci(*(table[chosen] for table in vars(self).values()))


@dataclass(eq=False)
class _Regression:
    """Each sample's predicted ``mean`` and its ``variance``; each locus's ``s^2`` and its fit."""

    mean: Floats
    variance: Floats
    dispersion: Floats
    log_likelihood: Floats


def predict_loci(loci: Loci) -> tuple[Floats, Floats]:
    """Return the last sample's log depth without a CNV, and the variance about that.

    The depth is NaN where every reference has some other CNV.
    """
    unaltered = loci.references & (loci.changes**2 < loci.noise)
    fellows = loci.references & ~unaltered
    fellows &= np.abs(loci.changes - loci.changes[:, -1:]) < SAME_LEVEL
    level = (fellows * loci.changes).sum(axis=1) + loci.changes[:, -1]
    level = (level / (fellows.sum(axis=1) + 1))[:, None]
    known = (unaltered | fellows).sum(axis=1) > 0
    as_cnvs, _ = _classify(loci, level, unaltered | (loci.references & ~known[:, None]), fellows)
    mean, variance = as_cnvs.mean[:, -1], as_cnvs.variance[:, -1]

    # Without a trend in the others, a family in a lot of its own would pass for that lot's bias.
    centre = (unaltered * loci.depths).sum(axis=1) / np.maximum(unaltered.sum(axis=1), 1)
    few = loci.references & ~unaltered.any(axis=1, keepdims=True)
    by_unaltered = _regress(loci.depths, loci.noise, loci.places, unaltered | few).mean[:, -1]
    trend = (by_unaltered - centre) * np.sign(level[:, 0]) > TREND * np.abs(
        loci.depths[:, -1] - centre
    )
    released = unaltered | (loci.references & (np.abs(loci.changes) < FURTHEST_BIAS))
    if (again := trend & (released != unaltered).any(axis=1)).any():
        start = released[again]
        as_bias, normal = _classify(loci.among(again), level[again], start, np.zeros_like(start))
        wins = as_bias.log_likelihood > as_cnvs.log_likelihood[again] + DECISIVE
        wins &= 2 * (normal & unaltered[again]).sum(axis=1) > unaltered[again].sum(axis=1)
        chosen = np.flatnonzero(again)[wins]
        mean[chosen], variance[chosen] = as_bias.mean[wins, -1], as_bias.variance[wins, -1]
    variance += (CURVATURE * (mean - centre) * unaltered.any(axis=1)) ** 2
    return np.where(known, mean, np.nan), np.where(known, variance, loci.noise[:, -1])


def _classify(
    loci: Loci, level: Floats, normal: Bools, fellows: Bools
) -> tuple[_Regression, Bools]:
    """Regress, and move each reference to its likeliest class, by turns. Also return the normal."""
    for turn in range(MOST_TURNS):
        used = normal | fellows
        found = _regress(loci.depths - fellows * level, loci.noise, loci.places, used)
        counts = np.array([normal, fellows, loci.references & ~used]).sum(axis=2, keepdims=True)
        shares = (counts + 0.5) / (counts + 0.5).sum(axis=0)
        scatter = found.dispersion[:, None] * loci.noise
        variance = np.where(used, scatter, np.maximum(found.variance, scatter))
        off = loci.depths - found.mean - np.array([0 * level, level])
        chances = shares[:2] * np.exp(-(off**2) / variance / 2) / np.sqrt(2 * np.pi * variance)
        likely = loci.references & (chances.max(axis=0) >= shares[2] * OTHER_CNV)
        likely |= used & ~likely.any(axis=1, keepdims=True)
        carries = likely & (chances[1] > chances[0])
        if turn == MOST_TURNS - 1 or ((likely == used).all() and (carries == fellows).all()):
            break
        normal, fellows = likely & ~carries, carries
    classes = (counts * np.log(shares)).sum(axis=0) + counts[2] * np.log(OTHER_CNV)
    found.log_likelihood += classes[:, 0]
    return found, normal


def _regress(depths: Floats, noise: Floats, places: Floats, used: Bools) -> _Regression:
    """Fit the Bayesian regression to the ``used`` samples, and average over the `SIGNALS`."""
    weights, count = used / noise, used.sum(axis=1, keepdims=True)
    total = weights.sum(axis=1, keepdims=True)
    intercept = (weights * depths).sum(axis=1, keepdims=True) / total
    depths = depths - intercept
    places = (places - (weights / total)[:, None] @ places) * np.sqrt(count / total)[..., None]

    # Along these axes the slopes are independent. The next tables are loci by signals by axes.
    spread, axes = np.linalg.eigh((places * weights[..., None]).swapaxes(1, 2) @ places)
    places = (places @ axes).swapaxes(1, 2)
    along = (places @ (weights * depths)[..., None]).swapaxes(1, 2)
    gain = 1 + SIGNALS[:, None] * np.maximum(spread, 0)[:, None]
    slope_variance = SIGNALS[:, None] / gain
    squares = (weights * depths**2).sum(axis=1, keepdims=True) + PRIOR_SAMPLES
    squares = squares - (slope_variance * along**2).sum(axis=2)
    freedom = count - 1 + PRIOR_SAMPLES

    logs = -(freedom * np.log(np.pi * squares) + np.log(gain).sum(axis=2)) / 2
    logs[:, 0] += NO_SIGNAL
    best = logs.max(axis=1, keepdims=True)
    posterior = np.exp(logs - best)
    posterior = (posterior / posterior.sum(axis=1, keepdims=True))[:, None]

    dispersion, means = (squares / freedom)[..., None], (slope_variance * along) @ places
    mean = posterior @ means
    # Scatter beyond the fit's noise is partly slight CNVs, as in tumours, so it counts by its root.
    own = np.minimum(dispersion, np.sqrt(dispersion)) * noise[:, None]
    variances = own + dispersion * (1 / total[..., None] + slope_variance @ places**2)
    constant = log_gamma(freedom / 2) - np.log(total) / 2
    return _Regression(
        intercept + mean[:, 0],
        (posterior @ (variances + (means - mean) ** 2))[:, 0],
        (posterior @ dispersion)[:, 0, 0],
        (best + constant)[:, 0] - (used * np.log(noise)).sum(axis=1) / 2,
    )
