"""The evidence by which a sample is judged: that of the targets where it has no CNV.

The likelihood of the whole chain pays for each CNV, in its prior and in the width of its level. So
it is taken here given the fitted copy number, at the normal targets alone::

    log ratio_j ~ Normal(0, s^2 v_j),    evidence per target = -log(s) + a constant

``v`` is the target's variance in a typical sample, relative to a typical target's. The sample's
noise ``s`` is fitted, so a sample that is twice as noisy as another lies log 2 nats lower.
"""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from batchcheck.blocks import median
from batchcheck.fit import model
from batchcheck.fit.batch import Fit, divide_out_cnvs
from batchcheck.fit.noise import CAP, LEAST_VARIANCE
from batchcheck.fit.prediction import regress
from batchcheck.groups.costs import HARMLESS

SUSPECT = 1.25  # times its group's noise, from which a sample may not vouch for another
MASKED = 2.5  # the `excess` over sound samples from which a shared pattern is shared damage
MEDIAN_SQUARE = 0.455  # of a standard normal
TWO_PI_E = 2 * np.pi * np.exp(1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each sample's evidence in nats ``per_target``, and the number of targets that it rests on."""

    per_target: Floats
    n_targets: Ints

    @property
    def noise(self) -> Floats:
        """The standard deviation of Gaussian noise that has this evidence."""
        return np.exp(-self.per_target) / np.sqrt(TWO_PI_E)


def excess(noise: Floats, usual: Floats) -> Floats:
    """Return how many times the usual noise a sample has, discounting noise that does no harm."""
    return np.hypot(noise, HARMLESS) / np.hypot(usual, HARMLESS)


def sample_evidence(fit: Fit, allowed: Bools, groups: Ints) -> Evidence:
    """Return the evidence of each sample, given the references that its row allows.

    Samples that are damaged alike predict each other, and so mask their damage. Each sample is
    therefore predicted again without those that are noisier than their group. If it is then far
    off, that evidence stands. A milder pattern that several share is drift, which the fit absorbs.
    """
    normal = fit.states[:, fit.probe] == model.NORMAL
    variance = median(fit.noise.counting[:, fit.probe] + fit.noise.technical[:, fit.probe], axis=0)
    evidence = _gaussian_evidence(fit.log_ratios[:, fit.probe], variance, normal)

    usual = np.empty(len(groups))
    for group in np.unique(groups):
        usual[groups == group] = np.median(evidence.noise[groups == group])
    sound = allowed & (evidence.noise <= SUSPECT * usual)
    changed = sound.any(axis=1) & (sound != allowed).any(axis=1)
    if not changed.any():
        return evidence

    profiles = divide_out_cnvs(fit)
    depths = profiles.normal[:, fit.probe]
    predictors = np.where(changed[:, None], sound, ~np.eye(len(sound), dtype=bool))
    residuals = depths - regress(profiles, predictors, fit.probe).of(depths)
    residuals -= median(residuals, axis=1)[:, None]
    unmasked = _gaussian_evidence(residuals, variance, normal)
    masked = changed & (excess(unmasked.noise, usual) > MASKED)
    return Evidence(np.where(masked, unmasked.per_target, evidence.per_target), evidence.n_targets)


def _gaussian_evidence(residuals: Singles, variance: Singles, normal: Bools) -> Evidence:
    """Return the mean log density of the ``normal`` residuals, with far ones winsorised."""
    # A sample with no normal target left is judged on all, and has no other way to pass.
    counted = normal | ~normal.any(axis=1, keepdims=True)
    squares = np.where(counted, residuals**2 * (np.median(variance) / variance), np.nan)
    limit = CAP * np.nanmedian(squares, axis=1, keepdims=True) / MEDIAN_SQUARE
    scales = np.nanmean(np.minimum(squares, limit), axis=1, dtype=float) + LEAST_VARIANCE
    return Evidence(-np.log(TWO_PI_E * scales) / 2, counted.sum(axis=1))
