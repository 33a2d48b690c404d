"""Find libraries that were sequenced more than once, and would predict their own CNVs.

Two runs of one library differ by counting noise alone. Independent libraries differ by more, and
a pair is a re-run only if the rest of the batch shows that they do.
"""

import numpy as np

from analysis_lib.arrays import Bools
from batchcheck.counts.quality import Batch

MOST_TARGETS = 3000
COUNTING_ALONE = 2.0  # the largest dispersion of a re-run, where 1 is Poisson
CLOSER = 1.5  # times as far as a re-run, at least, lie the independent libraries
STANDARD_ERRORS = 5.0  # by which they must lie further, as there are many pairs to choose from
MOST_RUNS = 3  # of one library: a sample's third nearest is then an independent one


def find_reruns(batch: Batch) -> Bools:
    """Mark the pairs of usable samples that are too alike to be independent libraries."""
    reads = batch.counts.to_numpy()[:: 1 + len(batch.counts) // MOST_TARGETS].T
    n_samples, n_targets = reads.shape
    if n_samples <= MOST_RUNS or not n_targets:
        return np.zeros((n_samples, n_samples), dtype=bool)
    # The root of a Poisson count has a variance of a quarter, whatever its mean.
    totals = np.maximum(reads.sum(axis=1, keepdims=True), 1)
    roots = np.sqrt(reads / totals)
    roots = (roots - roots.mean(axis=0)).astype(np.float32)
    squares = np.square(roots).sum(axis=1, keepdims=True)
    counting = (n_targets / totals / 4).astype(np.float32)
    dispersion = (squares + squares.T - 2 * roots @ roots.T) / (counting + counting.T)
    np.fill_diagonal(dispersion, np.inf)

    independent = np.partition(dispersion, MOST_RUNS - 1, axis=1)[:, MOST_RUNS - 1]
    # A CNV sets its carriers apart from the rest, and must not make two of them a pair.
    independent = np.minimum(independent, np.median(independent))
    closer = max(CLOSER, np.exp(STANDARD_ERRORS * np.sqrt(2 / n_targets)))
    close = dispersion < np.minimum(independent / closer, COUNTING_ALONE)
    return close & close.T
