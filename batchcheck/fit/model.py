"""The CNV model: a hidden Markov chain of copy-number ratios along the targets.

::

    ratio_j = ratio_{j-1}, or with chance LEAVE * mobility_j a fresh draw from PRIOR
    sqrt(reads_j / expected_j) ~ Normal(sqrt(ratio_j), (counting_j + ratio_j technical_j) / 4 + ...)

On the root scale counting noise is the same at every copy number, and no reads at all are an
ordinary observation. The levels between the whole copy numbers are for impure tumours and mosaics.
They are rare, and long when they occur.
"""

import numpy as np
import pandas as pd

from analysis_lib.arrays import Floats, Singles

# A level's ratio to normal, its chance in a fresh draw, its chance of ending at each target, and
# how far the root of a true ratio may lie from it.
RATIOS, PRIOR, LEAVE, BLUR = np.array(
    [
        (1.00, 0.9731, 1.00, 0.0),
        (0.01, 0.0030, 0.10, 0.1),
        (0.50, 0.0100, 0.10, 0.018),
        (0.67, 0.0003, 0.03, 0.02),
        (0.80, 0.0003, 0.03, 0.022),
        (1.22, 0.0003, 0.03, 0.028),
        (1.50, 0.0100, 0.10, 0.03),
        (2.00, 0.0020, 0.10, 0.1),
        (3.00, 0.0006, 0.10, 0.13),
        (5.00, 0.0002, 0.10, 0.17),
        (10.0, 0.0002, 0.10, 0.24),
    ]
).T.copy()
NORMAL, ABSENT, HALF = 0, 1, 2  # rows of that table
SIDES = np.sign(RATIOS - 1).astype(np.int8)  # -1 for a loss, 1 for a gain
SLIGHT = (SIDES != 0) & (np.abs(RATIOS - 1) < 0.5)  # changes of less than one copy
HIGHEST_RATIO = 15.0  # an amplification beyond this says no more
STRAY, TAILS = 1e-3, 4.0  # the share of targets with Student-t noise, and its degrees of freedom
LEAST_LOG_DENSITY = -80.0  # single precision holds little less
CONTROL_ODDS = np.exp(-3.0)  # that a control target is not normal, relative to another target
BETWEEN_GENES, FROZEN, UNLINKED = 4.0, 1e-30, 1e3  # mobilities; inside a gene it is 1


def mobility(targets: pd.DataFrame, whole_genes: bool) -> Floats:
    """Return how readily the copy number changes on entering each target.

    With ``whole_genes`` it cannot change inside a named gene. Chromosomes are independent, and so
    are any stretches into which quality control has cut them.
    """
    gene = pd.factorize(targets["gene"].mask(targets["control"]))[0]
    stretch = pd.factorize(targets.get("stretch", targets["chrom"]))[0]
    found = np.where((gene >= 0) & whole_genes, FROZEN, 1.0)
    found[1:][gene[1:] != gene[:-1]] = BETWEEN_GENES
    found[1:][stretch[1:] != stretch[:-1]] = UNLINKED
    found[0] = UNLINKED
    return found


def roots(log_ratios: Singles) -> Singles:
    """Return the observations of the model, given log ratios of reads to expected reads."""
    return np.exp(np.minimum(log_ratios, np.float32(np.log(HIGHEST_RATIO))) / 2)


def log_densities(observed: Singles, counting: Singles, technical: Singles) -> Singles:
    """Return the log density at each level (rows) of each of some `roots`, less a constant."""
    logs, variance = _squares_and_variance(observed, counting, technical)
    logs += np.log(variance, out=variance)
    logs *= -0.5
    return logs


def heavy_log_densities(observed: Singles, counting: Singles, technical: Singles) -> Singles:
    """Like `log_densities`, but now and then a target strays, as with a variant under a primer.

    So no single target makes a CNV certain, however far off it reads.
    """
    squares, variance = _squares_and_variance(observed, counting, technical)
    return heavy_log_density(squares) - np.log(variance) / 2


def heavy_log_density(squares: Singles) -> Singles:
    """Return that log density, less a constant, given the squares of standard scores."""
    stray = STRAY * (1 + squares / TAILS) ** (-(TAILS + 1) / 2)
    return np.log(np.exp(np.maximum(-squares / 2, LEAST_LOG_DENSITY)) + stray)


def _squares_and_variance(
    observed: Singles, counting: Singles, technical: Singles
) -> tuple[Singles, Singles]:
    """Return the squared standard score at each level, and the variance behind it."""
    ratios, blur = (column.astype(np.float32)[:, None] for column in (RATIOS, BLUR))
    variance = technical * (ratios / 4)
    variance += counting / 4
    variance += blur**2
    squares = np.square(observed - np.sqrt(ratios))
    squares /= variance
    return squares, variance
