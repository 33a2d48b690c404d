"""The p-value of a test for two clumps of samples, in their evidence and in their pattern.

A sample's pattern is its place on the first principal components. Its evidence per target is minus
the log of its noise, up to a constant. With ``R2`` for the share of variance that a split of the
samples explains, the statistic is the Gaussian likelihood ratio of two clumps against one, ::

    -n log(1 - R2[evidence]) - n log(1 - R2[pattern]),

at the best cut along the evidence, a component, or a diagonal of two components. Smooth drift
spreads samples without clumping them, so a null batch has Gaussian places of the observed spread,
and the observed private noise dealt out at random. Each goes through the same search.
"""

from itertools import combinations

import numpy as np

from analysis_lib.arrays import Floats
from analysis_lib.mixture.bootstrap import replicate, tail_probability
from batchcheck.groups.costs import FAR_OFF, Costs
from batchcheck.groups.search import MIN_GROUP, cut_squares, principal_scores

COMPONENTS = 3  # a lot's effect often ranks behind one or two kinds of drift
REPLICATES_PER_BLOCK, TINY = 100, 1e-7


def clump_test(costs: Costs, n_bootstrap: int, seed: int, progress: bool) -> tuple[float, float]:
    """Return the statistic and its p-value."""
    # In the steps between neighbouring targets, a CNV that the fit missed leaves only its edges.
    steps = (costs.patterns * costs.scales)[:, costs.steps].clip(-FAR_OFF, FAR_OFF)
    steps *= np.sqrt(costs.weights[costs.steps])
    places = principal_scores(steps, COMPONENTS).T
    squares = ((steps - steps.mean(axis=0)) ** 2).sum(axis=1, dtype=float)
    private = np.maximum(squares - (places**2).sum(axis=0), TINY**2)

    def block(size: int, rng: np.random.Generator) -> Floats:
        drawn = rng.standard_normal((size, *places.shape)) * places.std(axis=1, keepdims=True)
        return statistics(drawn, rng.permuted(np.tile(private, (size, 1)), axis=1))

    observed = float(statistics(places[None], private[None])[0])
    null = replicate(block, n_bootstrap, seed, progress, REPLICATES_PER_BLOCK)
    return observed, tail_probability(observed, null)


def statistics(places: Floats, private: Floats) -> Floats:
    """Return the statistic of each batch (first axis), given private variances by sample (last)."""
    # Two equal groups are equally far from the middle, so noise is measured from the quiet samples.
    weights = 1 / np.maximum(private, np.sort(private)[:, MIN_GROUP - 1, None])[:, None] ** 2
    quiet = (weights * places).sum(axis=2, keepdims=True) / weights.sum(axis=2, keepdims=True)
    evidence = -np.log(private + ((places - quiet) ** 2).sum(axis=1))[:, None] / 2
    features = np.concatenate([_standardised(evidence), _standardised(places)], axis=1)

    axes = np.eye(1 + COMPONENTS)
    diagonals = [a + sign * b for a, b in combinations(axes[1:], 2) for sign in (1, -1)]
    orders = np.argsort(np.array([*axes, *diagonals]) @ features)
    # With the samples as the first axis, the running sums take whole blocks at a time.
    rows = orders.T + private.shape[1] * np.arange(len(private))
    ordered = features.swapaxes(0, 1).reshape(len(axes), -1).astype(np.float32).take(rows, axis=1)
    shares = cut_squares(ordered.swapaxes(0, 1))
    left = np.maximum(1 - shares[:, 0], TINY) * np.maximum(1 - shares[:, 1:].sum(axis=1), TINY)
    return -private.shape[1] * np.log(left.min(axis=(0, 1)), dtype=float)


def _standardised(features: Floats) -> Floats:
    """Winsorise up to two values at each end, then centre and whiten."""
    few, ordered = min(MIN_GROUP - 1, features.shape[2] // (2 * MIN_GROUP)), np.sort(features)
    features = features.clip(ordered[..., few, None], ordered[..., -1 - few, None])
    return np.linalg.qr((features - features.mean(axis=2, keepdims=True)).mT)[0].mT
