"""Compare a batch with clean scores: it may be lower or higher, far beyond them, or stuck."""

import functools

import numpy as np
import pandas as pd
import scipy  # which loads scipy.special, a slow import, only when it is used

from analysis_lib.arrays import Bools, Floats, Ints
from analysis_lib.mixture.bootstrap import tail_probability
from analysis_lib.robust.split import KEPT, STRAY_LEVEL, STRAYS, winsorised

LEAST_P, LEAST_BATCHES = 1 / (KEPT + 1), 3
INFINITE = 1e100  # stands for infinity, and can still be squared


def baseline_test(
    batch: Floats, earlier: list[Floats], sides: int, seed: int
) -> tuple[float, float, Ints, str, list[str]]:
    """Return the statistic, its p-value, the outliers' positions, the finding and any warnings."""
    clean, n, doubts = np.concatenate(earlier), batch.size, []
    by_batch = sum(x.size > STRAYS for x in earlier) >= LEAST_BATCHES
    test = _against_batches if by_batch else functools.partial(_against_pooled, seed=seed)
    statistic, p_low, is_low = test(batch, earlier)
    mirrored, p_high, is_high = test(-batch, [-x for x in earlier])
    p = LEAST_P if is_low.sum() > STRAYS else min(sides * p_low, 1)
    p_high = LEAST_P if is_high.sum() > STRAYS else min(sides * p_high, 1)
    finding = "lower" if p < 0.05 else "higher" if p_high < STRAY_LEVEL else "none"
    if sides == 2 and p_high < p:
        statistic, p, finding = mirrored, p_high, "higher" if p_high < 0.05 else "none"
    if excess_ties(batch, clean) > 0.5:
        p, finding = LEAST_P, "stuck"
    worst: Floats = np.arange(1, n + 1, dtype=np.float64) * -INFINITE
    if finding == "none" and n <= 2 * STRAYS and sides * test(worst, earlier)[1] >= 0.05:
        finding, doubts = "too few", ["With so few scores, only three outliers can ever reject."]
    if not by_batch and (len(earlier) > 1 or (p < 0.05 and is_dependent([clean]))):
        doubts.append("Pooling batches that differ raises false alarms. Give three or more apart.")
    return statistic, p, np.flatnonzero(is_low | is_high), finding, doubts


def _against_pooled(batch: Floats, earlier: list[Floats], seed: int) -> tuple[float, float, Bools]:
    """Return the batch's sum of minus the log rank, its p-value, and the outliers.

    The two lowest of all the scores are set aside, whichever side they are from. The rest are
    then still exchangeable, with or without strays, so splitting them at random is an exact null.
    """
    pooled, rng = np.concatenate([batch, *earlier]), np.random.default_rng([seed, 1])
    kept = np.lexsort((rng.random(pooled.size), pooled))[STRAYS:]  # ties fall at random
    # Whole hundredths take few values, so a split costs the same however many scores there are.
    terms = np.round(-100 * np.log(pd.Series(pooled[kept]).rank(pct=True).to_numpy())).astype(int)
    own, (levels, supply) = terms[kept < batch.size], np.unique(terms, return_counts=True)
    p_value = tail_probability(own.sum(), _null(tuple(levels), tuple(supply), own.size, seed))
    return own.sum() / 100, p_value, batch < _fence(pooled[batch.size :], batch.size)


@functools.lru_cache(maxsize=64)
def _null(terms: tuple[int, ...], supply: tuple[int, ...], n: int, seed: int) -> Floats:
    return np.sort(np.random.default_rng(seed).multivariate_hypergeometric(supply, n, KEPT) @ terms)


def _against_batches(batch: Floats, earlier: list[Floats]) -> tuple[float, float, Bools]:
    """Predict the batch's mean from the earlier means. Return t, its p-value and the outliers."""
    # Each batch is winsorised by the same share, or skew would make small ones differ from large.
    k, share = len(earlier), min((STRAYS + 0.5) / min(map(len, [batch, *earlier])), 0.5)
    ends = functools.partial(np.quantile, q=[share, 1 - share], method="averaged_inverted_cdf")
    means = np.array([np.clip(x, *ends(x)).mean() for x in earlier])
    residuals = np.concatenate([x - m for x, m in zip(earlier, means, strict=True) if x.size > 2])
    # A winsorised mean varies at most as a median does. Normal deciles lie 2.56 sd apart.
    within = np.pi / 2 * (np.ptp(np.quantile(residuals, [0.1, 0.9])) / 2.56) ** 2 + 1e-12
    sampling, centre = within * np.mean([1 / x.size for x in earlier]), np.median(means)
    robust_sd = max(1.4826 * np.median(np.abs(means - centre)), np.sqrt(sampling))
    # One failed batch must not hide the next.
    limit = robust_sd * scipy.special.stdtrit(k - 1, 1 - LEAST_P / 2)
    means = np.clip(means, centre - limit, centre + limit)
    between = max(means.var(ddof=1) - sampling, 0)
    error = np.sqrt(between + within / batch.size + (between + sampling) / k)
    t = (means.mean() - np.clip(batch, *ends(batch)).mean()) / error
    lowest_mean = means.mean() + error * scipy.special.stdtrit(k - 1, STRAY_LEVEL)
    is_outlier = batch < lowest_mean + _fence(residuals, batch.size)
    return t, max(scipy.special.stdtr(k - 1, -t), LEAST_P), is_outlier


def _fence(clean: Floats, n: int) -> float:
    """Return the further of two limits for ``n`` new scores, extrapolated from the clean tail.

    If that tail is exponential, one batch in a hundred crosses the first. If it is a power law,
    no heavier than Cauchy's, three scores of one batch seldom cross the second.
    """
    m, median = int(2 * np.sqrt(clean.size)), np.median(clean)
    depths = median - winsorised(np.sort(clean))[: m + 1]
    rounding = min(np.diff(np.unique(clean)), default=0)
    excess = np.sum(depths[:m] - depths[m] + rounding / 2)
    odds = max(n * (m + 1) / (clean.size + 1) / STRAY_LEVEL, 1)
    exponential = depths[m] + excess * (odds ** (1 / (m - STRAYS)) - 1)
    hill = np.log(depths[:m] / depths[m]).sum() / (m - STRAYS) if depths[m] > 0 else 1
    return median - max(exponential, depths[0] * max(10 * n / clean.size, 1) ** min(hill, 1))


def excess_ties(batch: Floats, clean: Floats) -> float:
    """Return the share of a batch with one score, if any clean scores are far less often tied."""
    finite = batch[np.abs(batch) < INFINITE]
    tied, usual = (np.unique_counts(x).counts.max(initial=0) for x in (finite, clean))
    share = batch.size / (batch.size + clean.size)
    chance = scipy.special.bdtrc(tied - 1, tied + usual - 1, share) if tied > STRAYS else 1
    return tied / batch.size if chance < STRAY_LEVEL else 0


def is_dependent(parts: list[Floats]) -> bool:
    """Test the ranks within each part of a series for autocorrelation."""
    x = np.concatenate([(pd.Series(part).rank() - 0.5) / part.size - 0.5 for part in parts])
    correlation = (x[1:] @ x[:-1]) / max(x @ x, 1e-12) + len(parts) / x.size  # less its bias
    return correlation > max(1.645 / np.sqrt(x.size), 0.05)
