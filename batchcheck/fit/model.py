"""The CNV model: a hidden Markov chain of copy-number ratios along the targets.

::

    ratio_j = ratio_{j-1}, or with chance LEAVE * mobility_j a fresh draw from PRIOR
    sqrt(reads_j / expected_j) ~ Normal(sqrt(ratio_j), root_variance), or now and then Student's t

On the root scale counting noise is the same at every copy number, and no reads at all are an
ordinary observation. The levels between the whole copy numbers are for impure tumours and mosaics.
They are rare, and long when they occur.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_lib.arrays import Floats, Ints, Singles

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
LEVELS = np.arange(len(RATIOS))[:, None]  # all rows, as a column
CNV_PRIOR = np.r_[0, PRIOR[1:] / PRIOR[1:].sum()]  # of each level, given that it is not normal
SIDES = np.sign(RATIOS - 1).astype(np.int8)  # -1 for a loss, 1 for a gain
SLIGHT = (SIDES != 0) & (np.abs(RATIOS - 1) < 0.5)  # changes of less than one copy
HIGHEST_RATIO = 15.0  # an amplification beyond this says no more
STRAY = 1e-3  # the share of targets whose noise is Student's t with four degrees of freedom
LEAST_LOG_DENSITY = -80.0  # single precision holds little less
# Neighbouring targets drift together, so the mean of a long run is never known better than this:
# a log ratio, and a share of the sample's noise at one target.
WAVE, WAVE_SHARE = 0.03, 0.3
MOST_SHARED = 0.5  # of the targets' variance: the wave is part of it, however quiet they are
SAME_READS = 0.5  # the overlap, as a share of the longer target, from which two count as one
CONTROL_ODDS = np.exp(-3.0)  # that a control target is not normal, relative to another target
# Mobilities; inside a gene it is 1. From `GAP` on, a call ends, and only a slight level goes on.
BETWEEN_GENES, FROZEN, GAP, UNLINKED = 4.0, 1e-30, 10.0, 1e3


def mobility(targets: pd.DataFrame, whole_genes: bool) -> Floats:
    """Return how readily the copy number changes on entering each target.

    With ``whole_genes`` it cannot change inside a named gene. Chromosomes are independent. So are
    the stretches into which quality control has cut them, but for a mosaic, which often spans them.
    """
    gene = pd.factorize(targets["gene"].mask(targets["control"]))[0]
    chrom = pd.factorize(targets["chrom"])[0]
    stretch = pd.factorize(targets.get("stretch", targets["chrom"]))[0]
    found = np.where((gene >= 0) & whole_genes, FROZEN, 1.0)
    found[1:][gene[1:] != gene[:-1]] = BETWEEN_GENES
    found[1:][stretch[1:] != stretch[:-1]] = GAP
    found[1:][chrom[1:] != chrom[:-1]] = UNLINKED
    found[0] = UNLINKED
    return found


def overlap_weights(targets: pd.DataFrame) -> Singles:
    """Return what each target counts for: 1, or less if others count mostly the same reads.

    An exon that is listed once for each transcript is one observation, and not several.
    """
    starts, ends = (targets[key].to_numpy(float, na_value=np.nan) for key in ("start", "end"))
    chroms, lengths = pd.factorize(targets["chrom"])[0], np.maximum(ends - starts, 1)
    repeats, left = np.ones(len(targets), dtype=np.float32), np.arange(len(targets) - 1)
    right = left + 1
    while len(left):
        overlap = np.minimum(ends[left], ends[right]) - np.maximum(starts[left], starts[right])
        overlap[chroms[left] != chroms[right]] = 0
        share = overlap / np.maximum(lengths[left], lengths[right])
        same = share > SAME_READS
        repeats[left[same]] += share[same]
        repeats[right[same]] += share[same]
        further = (overlap > 0) & (right + 1 < len(targets))
        left, right = left[further], right[further] + 1
    return 1 / repeats


def distinct_targets(weights: Singles) -> Ints:
    """Return about one target of each set that counts the same reads, given `overlap_weights`."""
    return np.flatnonzero(np.diff(np.ceil(np.cumsum(weights, dtype=float) - 0.01), prepend=0))


def roots(log_ratios: Singles) -> Singles:
    """Return the observations of the model, given log ratios of reads to expected reads."""
    return np.exp(np.minimum(log_ratios, np.float32(np.log(HIGHEST_RATIO))) / 2)


def root_variance(counting: Any, technical: Any, level: Any = NORMAL) -> NDArray[Any]:
    """Return the variance of a root ratio at a level, given the two parts of a log ratio's."""
    ratio, blur = np.float32(RATIOS[level]), np.float32(BLUR[level])
    variance: NDArray[Any] = technical * (ratio / 4) + counting / 4
    variance += blur**2
    return variance


def density(deviations: NDArray[Any], variance: NDArray[Any]) -> NDArray[Any]:
    """Return the density of a root ratio's deviation from its level, times the root of two pi.

    Now and then a target strays, as with a variant under a primer. So no single target makes a
    CNV certain, however far off it reads.
    """
    squares = np.square(deviations)
    squares /= variance
    found = np.exp(np.maximum(squares * -0.5, LEAST_LOG_DENSITY))
    # In place, as this is most of a large batch's time: STRAY * (1 + squares / 4) ** -2.5.
    squares += 4
    far = np.sqrt(squares)
    far *= np.square(squares, out=squares)
    found += np.divide(STRAY * 4**2.5, far, out=far)
    found /= np.sqrt(variance, out=far)
    return found


def densities(observed: Singles, counting: Singles, technical: Singles) -> Singles:
    """Return the `density` at each level (rows) of each of some `roots`."""
    deviations = observed - np.sqrt(RATIOS, dtype=np.float32)[:, None]
    return density(deviations, root_variance(counting, technical, LEVELS))


def wave_variance(sample_noise: Floats) -> Floats:
    """Return the variance of a log ratio that neighbouring targets share, in each sample."""
    return WAVE**2 + (WAVE_SHARE * sample_noise) ** 2


def design_effect(wave: Floats, total_precision: Floats, lengths: Floats | int) -> Floats:
    """Return how many of a run's targets say as much as an independent one, given their wave."""
    correlation = np.minimum(wave * total_precision / lengths, MOST_SHARED)
    return 1 + correlation * np.maximum(lengths - 1, 0)
