"""Find the loci at which several samples carry a CNV, and genotype each across the batch.

A prediction from other samples takes their commonest level for normal, and their deviations for
noise. At a genotyped locus, normal is the depth of two copies, and noise is the scatter within a
genotype. Each sample's own chain still decides what is called.
"""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from batchcheck.blocks import map_rows, median
from batchcheck.fit import model
from batchcheck.fit.expected import Blend
from batchcheck.fit.genotypes import (
    MEDIAN_COPIES,
    RATIOS,
    Depths,
    fit_genotypes,
    one_level_log_likelihood,
)
from batchcheck.fit.layout import Layout
from batchcheck.fit.noise import Scale

FAR, LEAST_CHANGE = 4.0, 0.15  # a possible carrier's root ratio: standard deviations, and from 1
FEWEST_CARRIERS = 2
LINKED = 0.6  # the correlation across samples that joins neighbouring targets into a locus
CORE = 0.7  # of the widest spread at a locus: the targets that show its whole change
DOSAGES = np.array([1.0, 0.5, 0.0])  # of a target: inside the CNV, shared with a paralogue, outside
NO_READS = 0.1  # of a locus's highest depth, or of half a typical target's if that is less
APART = 1e3  # more than the range of log depths, so that one sort orders every locus
DISCORDANT = 0.05  # of the samples: two sets of genotypes that differ in more are not the same
LEAST_SHIFT = 0.1  # of a log ratio
OTHER_ALLELE = 0.3  # a log ratio, by which a sample is off what its genotype predicts
DECISIVE = 3.0  # nats, or odds of 20 to 1
LEAST_SPREAD = 0.2  # of the targets' log depths, as a prior for the depth of two copies


@dataclass(frozen=True, eq=False)
class Genotyped:
    """The targets of the genotyped loci, and tables of samples by those targets.

    Attributes
    ----------
    targets, in_doubt : numpy.ndarray
        Their positions, and whether another level could as well be two copies.
    expected : numpy.ndarray
        The log depth of two copies.
    absent : numpy.ndarray
        Whether the sample has no copy.
    log_ratios : numpy.ndarray
        What each sample's genotype adds to that. NaN where no whole number fits.
    """

    targets: Ints
    in_doubt: Bools
    expected: Floats
    absent: Bools
    log_ratios: Floats


@dataclass(frozen=True, eq=False)
class _Reading:
    """Each locus's genotypes against one baseline, their fit, and that of a single level."""

    copies: Ints
    log_likelihood: Floats
    rival: Floats
    in_doubt: Bools


def genotype_loci(
    levels: Singles, expected: Singles, blend: Blend, scale: Scale, layout: Layout
) -> Genotyped:
    """Genotype the loci whose depths whole copy numbers explain better than noise does.

    Parameters
    ----------
    levels, expected : numpy.ndarray
        Log depths and their prediction, as samples by targets.
    blend : Blend
        From which the prediction was made.
    scale : Scale
        The noise of the last fit.
    layout : Layout

    Returns
    -------
    Genotyped
    """
    targets, locus, core = _find_loci(levels, expected, scale, layout)
    observed, predicted = levels[:, targets].astype(float), expected[:, targets].astype(float)
    if not len(targets):
        return Genotyped(targets, core, predicted, observed > 0, observed)
    first = np.flatnonzero(np.diff(locus, prepend=-1))
    n_core = np.add.reduceat(core, first, dtype=int)
    middles = np.cumsum(n_core) - n_core + n_core // 2

    def locus_medians(logs: Floats) -> Floats:
        # Where alleles differ in length, a mean would fall between whole numbers.
        apart = APART * locus[core]
        return np.exp((np.sort(logs[:, core] + apart) - apart)[:, middles].T)

    ploidy, depth = layout.batch.ploidy[targets[first]], locus_medians(observed)
    references = (ploidy > 0) & layout.allowed.any(axis=0)
    has_reads = depth > NO_READS * np.minimum(depth.max(axis=1, keepdims=True), 1 / 2)
    anchors = references & has_reads
    typical = _middle(depth, anchors)
    # Part of the noise belongs to the locus, and is the same in a quiet sample as in a noisy one.
    technical = (scale.variance.T + np.median(scale.variance)) / 2 / n_core[:, None]
    reads = typical * layout.reads_per_copy.T * np.maximum(ploidy, 1)
    counting = technical * scale.even_depth / reads

    # A prediction knows each sample's lot, but may have learnt the CNV. One profile knows neither.
    profile = np.broadcast_to(np.log(np.exp(observed).mean(axis=0)), observed.shape)
    prior = _depth_prior(typical[:, 0], levels[:, layout.probe])

    def against(baseline: Floats) -> _Reading:
        ratios = locus_medians(observed - baseline)
        roots = np.sqrt(ratios / _middle(ratios, anchors))
        depths = Depths(roots, counting, technical, ploidy > 0, ploidy == 1)
        return _read(depths, prior, references)

    local, plain = against(predicted), against(profile)
    # Similar samples can hide a shared genotype from each other, as they do their lot. But no lot
    # takes away every read, so samples with no copy vouch for the plain reading's heterozygotes.
    proven = (
        (plain.copies == 0).any(axis=1) & ~plain.in_doubt & (plain.log_likelihood > plain.rival)
    )
    differs = (plain.copies != local.copies).mean(axis=1) > DISCORDANT
    hidden = proven & (np.mean(plain.copies == 1, 1) > np.mean(local.copies == 1, 1) + DISCORDANT)
    use_plain = hidden | (differs & (plain.log_likelihood > local.log_likelihood))
    best = np.maximum(plain.log_likelihood, local.log_likelihood)
    explained = (hidden | (best > np.maximum(plain.rival, local.rival))) & anchors.any(axis=1)
    in_doubt = np.where(use_plain, plain.in_doubt, local.in_doubt)

    copies = np.where(use_plain[:, None], plain.copies, local.copies)
    # One target that is lost outright, with no heterozygote in the batch, has likely dropped out.
    explained &= (n_core > 1) | ((copies == 1) | (copies == 3) | (ploidy == 1)).any(axis=1)
    kept = explained[locus]
    targets, locus, core = targets[kept], locus[kept], core[kept]
    observed, predicted = observed[:, kept], predicted[:, kept]
    genotypes = copies[locus].T
    two_copies, log_ratios, follows = _fit_targets(observed, genotypes, blend)
    # Where the prediction is already that of two copies, it is the more precise.
    gaps = (two_copies - predicted) * core
    moved = np.bincount(locus, np.abs(gaps.mean(axis=0)), len(n_core)) / n_core > LEAST_SHIFT
    return Genotyped(
        targets[follows],
        in_doubt[locus][follows],
        np.where((moved | use_plain)[locus], two_copies, predicted)[:, follows],
        genotypes[:, follows] == 0,
        log_ratios[:, follows],
    )


def _find_loci(
    levels: Singles, expected: Singles, scale: Scale, layout: Layout
) -> tuple[Ints, Ints, Bools]:
    """Return the targets of the candidate loci, the locus of each, and those in its core."""

    def block(columns: slice) -> Singles:
        part = np.s_[:, max(columns.start - 1, 0) : columns.stop]  # with the target before
        roots = np.where(layout.present[part], model.roots(levels[part] - expected[part]), 1)
        reads = np.exp(expected[part]) * (2 * layout.reads_per_copy)
        variance = model.root_variance(scale.variance * scale.even_depth / reads, scale.variance)
        far = (roots - 1) ** 2 > np.maximum(FAR**2 * variance, LEAST_CHANGE**2)
        spread, link = _spread_and_link(roots)
        link = np.maximum(link, _spread_and_link(np.exp(levels[part] / 2))[1])
        return np.column_stack([far.sum(axis=0), spread, link])[columns.start > 0 :]

    carriers, spread, link = map_rows(block, levels.T).T
    starts = (link < LINKED) | (layout.chain.mobility >= model.GAP)
    first, run = np.flatnonzero(starts), np.cumsum(starts) - 1
    shared = carriers >= FEWEST_CARRIERS
    core = shared & (spread >= CORE * np.maximum.reduceat(spread * shared, first)[run])
    targets = np.flatnonzero(np.logical_or.reduceat(core, first)[run])
    return targets, np.cumsum(starts[targets]) - 1, core[targets]


def _spread_and_link(roots: Singles) -> tuple[Singles, Singles]:
    """Return each target's relative spread, and its correlation with the target before."""
    deviations = roots / roots.mean(axis=0) - 1
    spread = np.sqrt(np.einsum("ij,ij->j", deviations, deviations)) + 1e-6
    deviations /= spread
    return spread, np.r_[0, np.einsum("ij,ij->j", deviations[:, 1:], deviations[:, :-1])]


def _middle(values: Floats, among: Bools) -> Floats:
    """Return a column of each row's upper median, which never falls between two levels."""
    among = among | ~among.any(axis=1, keepdims=True)
    ordered = np.sort(np.where(among, values, np.inf), axis=1)
    return np.take_along_axis(ordered, among.sum(axis=1, keepdims=True) // 2, axis=1)


def _depth_prior(typical: Floats, levels: Singles) -> Floats:
    """Weigh each hypothesis by how like the other targets it makes two copies, as Student's t."""
    spread = max(float(median(levels, axis=0).std()), LEAST_SPREAD)
    logs = -2.5 * np.log1p((np.log(2 * typical / MEDIAN_COPIES[:, None]) / spread) ** 2 / 4)
    return logs - logs.max(axis=0)


def _read(depths: Depths, prior: Floats, references: Bools) -> _Reading:
    """Try each number of copies in the median sample, and keep each locus's best."""
    fits = [fit_genotypes(depths, number) for number in MEDIAN_COPIES]
    log_likelihood, copies = map(np.array, zip(*fits, strict=True))
    n_levels = sum(((copies == k) & references).any(axis=2) for k in range(len(RATIOS)))
    median_copies = MEDIAN_COPIES[:, None]
    # References that all agree have two copies, which is how known normals bind.
    log_likelihood = np.where(
        (n_levels < 2) & (median_copies != 2), -np.inf, log_likelihood + prior
    )
    # Levels at 2 to 3 could as well be a mosaic's or a lot's. It takes a third, and clear odds.
    handicap = np.where(n_levels < 3, np.inf, DECISIVE)
    best = (log_likelihood - np.where(median_copies == 3, handicap, 0)).argmax(axis=0)
    chosen = best, np.arange(len(best))
    in_doubt = (log_likelihood > log_likelihood[chosen] - DECISIVE).sum(axis=0) > 1
    return _Reading(
        copies[chosen], log_likelihood[chosen], one_level_log_likelihood(depths), in_doubt
    )


def _fit_targets(observed: Floats, copies: Ints, blend: Blend) -> tuple[Floats, Floats, Bools]:
    """Fit each target's dosage, and its log depth for two copies, as samples by targets.

    Each sample is held against its own neighbours, so that a lot in which carriers are common is
    not taken for their CNV. Also returns what each genotype adds, and whether the target follows.
    """
    whole = copies >= 0
    effects = np.log1p(DOSAGES[:, None, None] * (RATIOS[copies] - 1))
    corrected = np.where(copies > 0, observed - effects, np.nan)
    usual = np.array([blend.median_of(table) for table in corrected])
    overall = np.nansum(corrected, axis=1) / np.maximum((copies > 0).sum(axis=0), 1)
    usual = np.where(np.isnan(usual), overall[:, None], usual)
    misfits = np.abs(np.exp((observed - usual) / 2) - np.exp(effects / 2))
    best = (whole * misfits).sum(axis=1).argmin(axis=0)
    effects, corrected, usual = (np.choose(best, table) for table in (effects, corrected, usual))
    # An allele of another length is no guide to the depth of two copies.
    guides = np.where(np.abs(corrected - usual) < OTHER_ALLELE, corrected, usual)
    follows = (DOSAGES[best] > 0) & (copies > 0).any(axis=0) & (whole & (copies != 2)).any(axis=0)
    two_copies = blend.of(guides.astype(np.float32)).astype(float)
    return two_copies, np.where(whole, effects, np.nan), follows
