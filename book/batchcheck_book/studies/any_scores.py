"""False alarms and power on simulated log likelihoods, as the paper's test is mended in steps."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis_lib import drift_test, mixture_test, robust_test
from analysis_lib.arrays import Floats
from analysis_lib.mixture.bootstrap import tail_probability
from analysis_lib.mixture.fit import fit_mixtures
from analysis_lib.robust.split import KEPT, cut_statistics, winsorised

ALONE, BASELINE, ORDER = "alone", "a baseline", "the order"
PAPER, WINSORISED, CUT, ROBUST = (
    "the paper's test",
    "1. winsorised",
    "2. and cut",
    "3. and a skewed null",
)
STATISTICS: dict[str, Callable[[Floats], float]] = {
    WINSORISED: lambda ordered: fit_mixtures(winsorised(ordered))[0],
    CUT: lambda ordered: cut_statistics(ordered).max(),
}


def _cases(rng: np.random.Generator) -> dict[tuple[str, bool, str], Floats]:
    """Return one batch of each kind, by what the test is given and whether it should reject."""

    def sums(n: int, terms: int = 60, noise: Floats | float = 1.0) -> Floats:
        return -0.5 * noise**2 * rng.chisquare(terms, n)

    def lowered(few: int, n: int, by: float) -> Floats:
        return rng.normal(size=n) - by * (np.arange(n) < few)

    def noisier(few: int, n: int, times: float) -> Floats:
        return sums(n, noise=np.where(np.arange(n) >= n - few, times, 1.0))

    return {
        (ALONE, False, "30 scores, bell-shaped"): lowered(0, 30, 0),
        (ALONE, False, "30 scores, two strays"): lowered(2, 30, 8),
        (ALONE, False, "30 scores, of 5 terms"): sums(30, 5),
        (ALONE, False, "30 scores, of 1 term"): sums(30, 1),
        (ALONE, False, "200 scores, of 10 terms"): sums(200, 10),
        (ALONE, True, "10 of 20, 4 sd lower"): lowered(10, 20, 4),
        (ALONE, True, "10 of 30, 4 sd lower"): lowered(10, 30, 4),
        (ALONE, True, "4 of 30, 6 sd lower"): lowered(4, 30, 6),
        (ALONE, True, "10 of 30, twice as noisy"): noisier(10, 30, 2),
        (BASELINE, False, "30 clean"): sums(30),
        (BASELINE, False, "30, with two strays"): noisier(2, 30, 5),
        (BASELINE, True, "all 30 a tenth noisier"): noisier(30, 30, 1.1),
        (BASELINE, True, "6 of 30 half again as noisy"): noisier(6, 30, 1.5),
        (ORDER, False, "30 steady"): sums(30),
        (ORDER, True, "noise grows by a third over 30"): sums(30, noise=np.linspace(1, 4 / 3, 30)),
    }


@functools.cache
def _gaussian_null(step: str, n: int, seed: int) -> Floats:
    batches = np.sort(np.random.default_rng([seed, n]).normal(size=(KEPT, n)))
    return np.sort([STATISTICS[step](batch) for batch in batches])


def rejection_rates(n_draws: int, seed: int) -> pd.DataFrame:
    """Return the share of each kind of batch that each step rejects at 0.05.

    A baseline is 200 clean scores of 60 terms. The steps in between are tried on batches alone.
    """
    rng, rows = np.random.default_rng([seed, 1]), []
    for _ in range(n_draws):
        for (given, is_real, case), x in _cases(rng).items():
            p_values = {PAPER: mixture_test(x, seed=seed).p_value}
            for step, statistic in STATISTICS.items() if given == ALONE else ():
                null = _gaussian_null(step, x.size, seed)
                p_values[step] = tail_probability(statistic(np.sort(x)), null)
            baseline = -0.5 * rng.chisquare(60, 200) if given == BASELINE else None
            mended = drift_test(x, seed) if given == ORDER else robust_test(x, baseline, seed)
            p_values[ROBUST] = mended.p_value
            rejected = {step: float(p < 0.05) for step, p in p_values.items()}
            rows.append({"given": given, "is_real": is_real, "case": case} | rejected)
    return pd.DataFrame(rows).groupby(["given", "is_real", "case"], sort=False).mean()
