"""Did scores change over time? Pettitt's rank test, with each cumulative sum standardised.

With r the ranks less their mean, the statistic is the largest ``|r_1 + ... + r_k| / sqrt(k (n -
k))``. If nothing changed, every order of the scores is equally likely, so shuffling gives the null.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_lib.arrays import Floats
from analysis_lib.mixture.bootstrap import tail_probability
from analysis_lib.mixture.fit import check_whole_number, checked_scores, score_names
from analysis_lib.robust.batch import LEAST_SCORES
from analysis_lib.robust.split import KEPT, STRAYS

MOST_BLOCKS = 2000  # a longer series is shuffled in blocks, which are exchangeable too


@dataclass(frozen=True, repr=False)
class DriftTest:
    """The outcome of `drift_test`.

    Attributes
    ----------
    statistic, p_value : float
        The smallest possible p-value is 0.001.
    change_at, position
        The name and the position of the first score after the likeliest change. Without names
        they are the same. For gradual drift, this is near its middle.
    difference : float
        The median after the change, less the median before it.
    """

    statistic: float
    p_value: float
    change_at: Any
    position: int
    difference: float

    def __repr__(self) -> str:
        if self.p_value >= 0.05:
            return f"There is no sign of a change over time (p = {self.p_value:.3f})."
        return (
            f"The scores changed (p = {self.p_value:.3f}). From {self.change_at} on, their median "
            f"is {'lower' if self.difference < 0 else 'higher'} by {abs(self.difference):.3g}."
        )


def drift_test(scores: ArrayLike, seed: int = 0) -> DriftTest:
    """Test whether scores rose or fell over time, in a step or gradually.

    Parameters
    ----------
    scores : array_like
        At least eight, of independent samples, in time order. A Series keeps its names.
    seed : int

    Returns
    -------
    DriftTest
    """
    check_whole_number("The seed", seed, 0)
    values = checked_scores(scores, LEAST_SCORES)
    ranks = pd.Series(values).rank().to_numpy()
    parts = np.array_split(ranks - ranks.mean(), min(values.size, MOST_BLOCKS))
    blocks = np.array([part.sum() / np.sqrt(part.size) for part in parts]) / ranks.std()
    shuffled = np.random.default_rng(seed).permuted(np.tile(blocks, (KEPT, 1)), axis=1)
    # Rounded, so that the order of a sum cannot break a tie.
    statistic, *null = _cumulative_sums(np.vstack([blocks, shuffled])).max(axis=1).round(9)
    position = STRAYS + 1 + int(_cumulative_sums(ranks).argmax())
    difference = float(np.median(values[position:]) - np.median(values[:position]))
    p_value, name = tail_probability(statistic, np.sort(null)), score_names(scores)[[position]]
    return DriftTest(float(statistic), p_value, name.tolist()[0], position, difference)


def _cumulative_sums(x: Floats) -> Floats:
    """Return the standardised sum at each cut that leaves three or more on both sides."""
    n = x.shape[-1]
    before = np.arange(STRAYS + 1, n - STRAYS)
    sums = (x - x.mean(axis=-1, keepdims=True)).cumsum(axis=-1)[..., before - 1]
    return np.abs(sums) / np.sqrt(before * (n - before) / n)
