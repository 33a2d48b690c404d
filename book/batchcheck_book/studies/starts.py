"""The Gaussian likelihood ratio when EM searches widely, in place of the paper's three starts."""

import numpy as np

from analysis_lib.arrays import Floats
from analysis_lib.mixture import em
from analysis_lib.mixture.bootstrap import replicate
from analysis_lib.mixture.families import GAUSSIAN
from analysis_lib.mixture.fit import fit_mixtures, standardised


def searched_statistic(scores: Floats, n_starts: int, rng: np.random.Generator) -> float:
    """Return the best of the usual fit and ``n_starts`` more, each from a run of sorted scores.

    A run may be short and lie anywhere, so the second curve can settle on a clump in the middle.
    """
    x = standardised(scores)[0]
    one, _, scale = em.fit_one(GAUSSIAN, x)
    best = fit_mixtures(x)[0]
    lengths = np.exp(rng.uniform(np.log(2), np.log(x.size / 2 + 1), n_starts)).astype(int)
    for length in lengths:
        turned = np.roll(x, -rng.integers(x.size - length + 1))  # the run comes first
        two = em.run_em(GAUSSIAN, turned, length, em.SCALE_FLOOR * scale, em.MAX_ITERATIONS)[0]
        best = max(best, 2 * (two - one))
    return best


def searched_null(n: int, n_starts: int, n_bootstrap: int, seed: int) -> Floats:
    """Return the sorted `searched_statistic` of ``n_bootstrap`` batches of one group."""

    def block(size: int, rng: np.random.Generator) -> Floats:
        return np.array([searched_statistic(x, n_starts, rng) for x in rng.normal(size=(size, n))])

    return replicate(block, n_bootstrap, seed, progress=False)
