"""Figures that describe groups once they are found: noise, effect size and confidence.

Noise is the median absolute difference between neighbouring targets' residuals: the MAPD that labs
already track.
"""

from itertools import combinations

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from analysis_lib.ratios import leave_one_out_medians
from batchcheck.blocks import median, median_in_place

TINY = 1e-9


def noise(residuals: Singles) -> Floats:
    """Return the noise of each row."""
    steps = np.diff(residuals, axis=1)
    return median_in_place(np.abs(steps, out=steps)).astype(float) + TINY


def own_noise(residuals: Singles, group: Bools) -> Floats:
    """Return the noise of each member of a group, against the median of the others."""
    return noise(residuals[group] - leave_one_out_medians(residuals[group]))


def pair_effect(residuals: Singles, first: Bools, second: Bools) -> float:
    """Return the effect size of two groups.

    For each, take its median sample's noise against the other's reference over that against its
    own. The effect size is the geometric mean of the two.
    """
    ratios = [
        np.median(noise(residuals[a] - median(residuals[b], axis=0)) / own_noise(residuals, a))
        for a, b in ((first, second), (second, first))
    ]
    return float(np.sqrt(ratios[0] * ratios[1]))


def effect_size(residuals: Singles, groups: Ints) -> float:
    """Return the largest effect size among all pairs of groups."""
    pairs = combinations(np.unique(groups), 2)
    return max(pair_effect(residuals, groups == a, groups == b) for a, b in pairs)


def confidence(costs: Floats, groups: Ints) -> Floats:
    """Return how sure each sample's place in its group is, given its cost in every group.

    A sample's margin is its cost in the next best group less that in its own. The figure is the
    posterior probability if members' margins are Gaussian, and non-members' are their mirror image.
    """
    samples = np.arange(len(groups))
    rivals = costs.copy()
    rivals[samples, groups] = np.inf
    margin = rivals.min(axis=1) - costs[samples, groups]
    typical = np.array([max(margin[groups == g].mean(), 0) for g in range(len(costs.T))])[groups]
    log_odds = 2 * typical * margin / (np.mean((margin - typical) ** 2) + TINY)
    return (1 + np.tanh(log_odds / 2)) / 2
