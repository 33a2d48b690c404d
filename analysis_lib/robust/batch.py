"""Test one batch of scores: alone, for two groups, or against a baseline, for being worse."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis_lib.arrays import Floats
from analysis_lib.errors import InputError
from analysis_lib.mixture.bootstrap import tail_probability
from analysis_lib.mixture.fit import check_whole_number, checked_scores, score_names
from analysis_lib.robust.split import (
    KEPT,
    STRAYS,
    cut_statistics,
    quantiles_of,
    split_test,
    winsorised,
)

LEAST_SCORES = 8  # four are left when both ends are winsorised
LOW_SHARE = 0.05  # of the baseline, which a low score lies below


@dataclass(frozen=True, eq=False, repr=False)
class RobustTest:
    """The outcome of `robust_test`.

    Attributes
    ----------
    statistic, p_value : float
        The smallest possible p-value is 0.001.
    labels : pandas.Series
        By name, or by position: 0 for a low score and 1 for the rest. Alone, a score is low if it
        lies below the best cut, which means little unless the p-value is small. Against a
        baseline, it is low if it lies below 95% of the baseline.
    outliers : list
        The names, or positions, of up to two scores at each end that stand apart from the rest.
    difference, effect_size : float
        How far the low group's mean lies below the other's, or the batch's below the baseline's,
        once winsorised. The effect size is in standard deviations, of a group or of the baseline.
        Cutting a single bell curve in two already gives about 2.7.
    has_baseline : bool
    """

    statistic: float
    p_value: float
    labels: pd.Series
    outliers: list[Any]
    difference: float
    effect_size: float
    has_baseline: bool

    def summary(self) -> str:
        """Say what was found, at the 5% level, and how large it is."""
        p, low = f"(p = {self.p_value:.3f})", f"{(self.labels == 0).sum()} of {self.labels.size}"
        size = f"{abs(self.difference):.3g} ({abs(self.effect_size):.1f} standard deviations)"
        if self.has_baseline:
            found = "are worse" if self.p_value < 0.05 else "show no sign of being worse"
            return (
                f"The scores {found} than the baseline {p}. Their mean is "
                f"{'lower' if self.difference > 0 else 'higher'} by {size}, "
                f"and {low} lie below 95% of the baseline."
            )
        if self.p_value < 0.05:
            return f"The scores form two groups {p}: {low} are lower by {size}."
        return f"There is no sign of two groups {p}."

    def __repr__(self) -> str:
        outliers = ", ".join(map(str, self.outliers)) or "none"
        return textwrap.fill(f"{self.summary()} Outliers: {outliers}.", 80)


def robust_test(scores: ArrayLike, baseline: ArrayLike | None = None, seed: int = 0) -> RobustTest:
    """Test a batch's scores, without being misled by skew or by one or two strays.

    Parameters
    ----------
    scores : array_like
        One log likelihood, or other score in which lower is worse, for each independent sample: at
        least eight, or three with a baseline. A Series keeps its names.
    baseline : array_like, optional
        At least eight scores of clean samples that the model was not fitted to. With them, the test
        asks whether the batch, or part of it, is worse. Without, whether it forms two groups.
    seed : int

    Returns
    -------
    RobustTest
    """
    check_whole_number("The seed", seed, 0)
    values = checked_scores(scores, LEAST_SCORES if baseline is None else STRAYS + 1)
    try:
        clean = np.empty(0) if baseline is None else checked_scores(baseline, LEAST_SCORES)
    except InputError as error:
        raise InputError(f"The baseline cannot be used. {error}") from None
    pooled, names = np.concatenate([values, clean]), score_names(scores)
    if np.ptp(winsorised(quantiles_of(np.sort(pooled)))) == 0:
        raise InputError(f"Nearly all the scores are tied, at {np.median(pooled):g}.")
    unit = np.ptp(pooled)
    pooled = (pooled - np.median(pooled)) / unit
    statistic, null, strays = split_test(pooled, seed)
    if baseline is None:
        is_low, difference, spread = _best_groups(pooled)
    else:
        statistic, null = _rank_test(pooled, values.size, seed)
        is_low, difference, spread = _against_baseline(pooled, values.size)
    return RobustTest(
        statistic,
        tail_probability(statistic, null),
        pd.Series(np.where(is_low, 0, 1), names),
        names[strays[strays < values.size]].tolist(),
        float(difference * unit),
        float(difference / max(spread, 1e-12)),
        baseline is not None,
    )


def _best_groups(values: Floats) -> tuple[np.ndarray, float, float]:
    ordered = np.sort(values)
    cut = STRAYS + 1 + cut_statistics(ordered).argmax()
    low, high = np.split(winsorised(ordered), [cut])
    within = (low.size * low.var() + high.size * high.var()) / (values.size - 2)
    return values <= low[-1], high.mean() - low.mean(), np.sqrt(within)


def _against_baseline(pooled: Floats, n: int) -> tuple[np.ndarray, float, float]:
    ordered = np.sort(pooled)
    batch, clean = np.split(np.clip(pooled, ordered[STRAYS], ordered[-1 - STRAYS]), [n])
    return pooled[:n] < np.quantile(pooled[n:], LOW_SHARE), clean.mean() - batch.mean(), clean.std()


def _rank_test(pooled: Floats, n: int, seed: int) -> tuple[float, Floats]:
    """Return the sum of minus the log rank over the first ``n`` scores, and its sorted null.

    The two lowest of all the scores are set aside, whichever side they are from. The rest are
    then still exchangeable, with or without strays, so dealing them out again is an exact null.
    """
    rng = np.random.default_rng(seed)
    kept = np.lexsort((rng.random(pooled.size), pooled))[STRAYS:]  # ties fall at random
    shares = pd.Series(pooled[kept]).rank(pct=True).to_numpy()
    # Whole hundredths take few values, so a deal costs the same however many scores there are.
    terms = np.round(-100 * np.log(shares)).astype(int)
    levels, supply = np.unique(terms, return_counts=True)
    dealt = rng.multivariate_hypergeometric(supply, int(np.sum(kept < n)), size=KEPT)
    return terms[kept < n].sum() / 100, np.sort(dealt @ levels) / 100
