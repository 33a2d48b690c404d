"""Whole copy numbers at a locus, from its depth in every sample.

::

    copies_i ~ two haplotypes of 0, 1 or 2 copies, in Hardy-Weinberg proportions with inbreeding
    sqrt(depth_i) ~ Normal(sqrt(copies_i * depth of one copy), noise)

The spacing of the levels and their frequencies tell how many copies the median sample has. The
rival is one heavy-tailed level, which wins for noise, and for tumours of varying purity.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints

MEDIAN_COPIES = np.array([2, 1, 3])  # the hypotheses, of which the first is the default
HAPLOTYPES = np.array([(2, 0, 0), (1, 1, 0), (0, 2, 0), (0, 1, 1), (0, 0, 2)])  # of each genotype
HAPLOTYPE_PRIOR = np.array([0.3, 1.5, 0.15])  # Dirichlet: most variants are rare
# Relatives, mixed ancestry and drop-outs all make more homozygotes than Hardy-Weinberg does.
INBREEDING = 0.2
RATIOS = np.array([0.01, 0.5, 1.0, 1.5, 2.0])  # stray reads outlive a homozygous loss
BLUR = np.array([0.07, 0.02, 0.02, 0.03, 0.04])  # of a root ratio, however many the targets
OFF_LATTICE = 0.015  # the density of mosaics and amplifications: 3% of samples, over roots 0 to 2
TAILS = 4.0  # degrees of freedom of the rival
ITERATIONS = 4

log_gamma = np.vectorize(math.lgamma, otypes=[float])


@dataclass(frozen=True, eq=False)
class Depths:
    """Tables of loci by samples.

    Attributes
    ----------
    roots : numpy.ndarray
        Of the depth, over that of the median sample that has reads.
    counting, technical : numpy.ndarray
        The variance of a log ratio at that depth, if the locus had typical targets.
    present, haploid : numpy.ndarray
        Whether the sample has the locus, and has it on one chromosome only.
    """

    roots: Floats
    counting: Floats
    technical: Floats
    present: Bools
    haploid: Bools


def fit_genotypes(depths: Depths, median_copies: int) -> tuple[Floats, Ints]:
    """Fit the mixture by EM, from a start at which the median sample has so many copies.

    Returns
    -------
    log_likelihood : numpy.ndarray
        Of each locus, in nats, with the haplotypes' frequencies integrated out.
    copies : numpy.ndarray
        Loci by samples: the likeliest number, or -1 where no whole number fits.
    """
    levels, blur = np.sqrt(RATIOS)[:, None, None], BLUR[:, None, None]
    unit = np.full((len(depths.roots), 1), math.sqrt(2 / median_copies))  # the root of two copies
    shape = (depths.counting / unit**2 + levels**2 * depths.technical) / 4
    excess, frequencies = np.full_like(unit, 2.0), np.full((len(unit), 3), 1 / 3)
    for _ in range(ITERATIONS):
        # Stray reads are the same under every hypothesis, and so favour none.
        units = np.where(levels < levels[1], 1, unit)
        variance = unit**2 * excess * shape + (units * blur) ** 2
        squares = (depths.roots - units * levels) ** 2
        joint = _proportions(frequencies, depths.haploid) * _gaussian(squares, variance)
        total = joint.sum(axis=0) + OFF_LATTICE
        weights, used = joint * (depths.present / total), frequencies
        counts = weights.sum(axis=2).T @ HAPLOTYPES
        frequencies = counts + HAPLOTYPE_PRIOR
        frequencies /= frequencies.sum(axis=1, keepdims=True)
        # Samples with no copy say nothing of the depth of one, or of its noise.
        excess = _mean(squares[1:] / (unit**2 * shape[1:]), weights[1:]).clip(1)
        unit = _mean(depths.roots / levels[1:], (weights * levels**2 / variance)[1:]).clip(0.5)
    log_likelihood = (np.log(total) * depths.present).sum(axis=1) - (counts * np.log(used)).sum(
        axis=1
    )
    log_likelihood += _log_beta(counts + HAPLOTYPE_PRIOR) - _log_beta(HAPLOTYPE_PRIOR)
    whole = depths.present & (joint.max(axis=0) > OFF_LATTICE)
    return log_likelihood, np.where(whole, joint.argmax(axis=0), -1)


def one_level_log_likelihood(depths: Depths) -> Floats:
    """Return each locus's log likelihood if all samples scatter about one level, as Student's t."""
    shape = (depths.counting + depths.technical) / 4
    level, excess = np.ones((len(shape), 1)), np.full((len(shape), 1), 4.0)
    constant = math.gamma((TAILS + 1) / 2) / math.gamma(TAILS / 2) / math.sqrt(TAILS * math.pi)
    for _ in range(2 * ITERATIONS):
        variance, squares = excess * shape + BLUR[2] ** 2, (depths.roots - level) ** 2
        far = 1 + squares / variance / TAILS
        density = constant / np.sqrt(variance * far ** (TAILS + 1))
        weights = depths.present * density / (density + OFF_LATTICE) / far
        excess = _mean((squares / shape)[None], weights[None]).clip(1 / 2)
        level = _mean(depths.roots[None], (weights / variance)[None])
    return (np.log(density + OFF_LATTICE) * depths.present).sum(axis=1)


def _proportions(frequencies: Floats, haploid: Bools) -> Floats:
    """Return the chance of each genotype, as genotypes by loci by samples."""
    lost, normal, gained = frequencies.T
    none = np.zeros_like(lost)
    outbred = np.array([lost**2, 2 * lost * normal, normal**2, 2 * normal * gained, gained**2])
    inbred = np.array([lost, none, normal, none, gained])
    share = np.where(haploid, 1, INBREEDING)
    return outbred[..., None] + share * (inbred - outbred)[..., None]


def _gaussian(squares: Floats, variance: Floats) -> Floats:
    return np.exp(-np.minimum(squares / variance, 100) / 2) / np.sqrt(2 * np.pi * variance)


def _mean(values: Floats, weights: Floats) -> Floats:
    """Return a column with each locus's weighted mean over genotypes and samples."""
    return ((values * weights).sum(axis=(0, 2)) / (weights.sum(axis=(0, 2)) + 1e-12))[:, None]


def _log_beta(counts: Floats) -> Floats:
    return log_gamma(counts).sum(axis=-1) - log_gamma(counts.sum(axis=-1))
