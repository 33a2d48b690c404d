"""How much a split matters: each sample's noise against each group's reference.

Noise is the median absolute difference between neighbouring amplicons' residuals: the MAPD that
labs already track. A sample is left out of its own group's reference.
"""

import numpy as np

from analysis_lib.arrays import Floats, Ints
from analysis_lib.verdict.directions import TINY


def noise(residuals: Floats) -> Floats:
    """Return the noise of each row."""
    return np.median(np.abs(np.diff(residuals, axis=1)), axis=1, overwrite_input=True) + TINY


def leave_one_out_medians(rows: Floats) -> Floats:
    """Return, for each row, the column medians of all the other rows, from a single sort."""
    ordered, others = np.sort(rows, axis=0), len(rows) - 1
    low, high = (
        np.where(rows > ordered[k], ordered[k], ordered[k + 1])
        for k in ((others - 1) // 2, others // 2)
    )
    return (low + high) / 2


def noise_table(residuals: Floats, groups: Ints) -> Floats:
    """Return each sample's noise (rows) against each group's median (columns).

    Groups are numbered from 0. A sample in group -1 is measured, but is in no reference.
    """
    table = np.empty((len(groups), groups.max() + 1))
    for group in range(table.shape[1]):
        inside = groups == group
        members = residuals[inside]
        table[~inside, group] = noise(residuals[~inside] - np.median(members, axis=0))
        table[inside, group] = noise(members - leave_one_out_medians(members))
    return table


def pair_effects(table: Floats, groups: Ints) -> Floats:
    """Return the effect size of every pair of groups, from their `noise_table`.

    For each group of a pair, take its median sample's noise against the other's reference over
    that against its own. The effect size is the geometric mean of the two.
    """
    ratios = np.array(
        [np.median(table[groups == g] / table[groups == g][:, [g]], 0) for g in range(len(table.T))]
    )
    return np.sqrt(ratios * ratios.T)


def effect_size(residuals: Floats, groups: Ints) -> float:
    """Return the largest effect size among all pairs of groups."""
    effects = pair_effects(noise_table(residuals, groups), groups)
    return float(effects[np.triu_indices(len(effects), 1)].max())


def confidence(table: Floats, groups: Ints) -> Floats:
    """Return how sure each sample's place in its group is, against the next best group.

    A sample's margin is its log noise against that rival over its own. The figure is the posterior
    probability if members' margins are Gaussian, and non-members' are their mirror image.
    """
    samples = np.arange(len(groups))
    rivals = table.copy()
    rivals[samples, groups] = np.inf
    margin = np.log(rivals.min(axis=1) / table[samples, groups])
    typical = np.array([max(margin[groups == g].mean(), 0) for g in range(len(table.T))])[groups]
    log_odds = 2 * typical * margin / (np.mean((margin - typical) ** 2) + TINY)
    return (1 + np.tanh(log_odds / 2)) / 2
