"""One half of a round: each sample's expected depths and its noise, given the copy numbers."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Ints, Singles
from batchcheck.blocks import by_cell, median
from batchcheck.fit import model
from batchcheck.fit.expected import Blend, first_guess, regression_weights
from batchcheck.fit.layout import Layout
from batchcheck.fit.loci import genotype_loci
from batchcheck.fit.neighbours import NEIGHBOURS, nearest
from batchcheck.fit.noise import Noise, Scale, fit_noise
from batchcheck.fit.response import response, response_despite_cnvs
from batchcheck.fit.restart import learnt_bias

CAUTION = 1.5  # the first round takes the noise for this much larger, as its reference is crude
UNKNOWN = np.float32(1e4)  # a variance at which a target says nothing


@dataclass(frozen=True, eq=False)
class Prediction:
    """Centred log depths, those that are expected without a CNV, and the noise between them.

    ``genotyped`` and ``in_doubt`` are as in `Fit`.
    """

    levels: Singles
    expected: Singles
    noise: Noise
    genotyped: Ints
    in_doubt: Ints


@dataclass(frozen=True, eq=False)
class Profiles:
    """What a prediction needs of the last fit. Tables are samples by targets.

    Attributes
    ----------
    levels, normal : numpy.ndarray
        Log depths, with and without their CNVs.
    lone : numpy.ndarray
        The CNVs of one target.
    variance, residuals : numpy.ndarray
        At the probe targets only.
    scale : Scale
    first_cnvs : dict
        As in `Fit`, to be handed on.
    """

    levels: Singles
    normal: Singles
    lone: Bools
    variance: Singles
    residuals: Singles
    scale: Scale
    first_cnvs: dict[int, Singles]


def first_prediction(layout: Layout, biased: Bools | None = None) -> Prediction:
    """Compare each sample with the median of its nearest others, while no CNV is yet known.

    The samples that are marked as ``biased`` are expected to have their `learnt_bias` as well.
    """
    levels = layout.log_depths()
    deviations = levels - median(levels, axis=0)
    if layout.gc is not None:
        slopes = response_despite_cnvs(deviations[:, layout.probe], layout.gc[:, layout.probe])
        _take_out(slopes @ layout.gc, deviations, levels)
    _centre(deviations, levels, layout)
    if biased is None:
        del deviations
        expected = first_guess(levels, layout.predictors, layout.probe)
    else:
        bias = np.zeros_like(levels)
        bias[biased] = learnt_bias(deviations, biased, layout)
        del deviations
        expected = first_guess(levels - bias, layout.predictors, layout.probe) + bias
    log_ratios = by_cell(np.subtract, levels, expected)
    _centre(log_ratios, levels, layout)
    steps = _smaller_steps(log_ratios, layout.chain.weights)
    steps *= CAUTION
    noise = _noise(steps, expected, layout.present, layout)
    no_targets = np.empty(0, dtype=np.int64)
    return Prediction(levels, expected, noise, no_targets, no_targets)


def predict(profiles: Profiles, layout: Layout) -> Prediction:
    """Predict each sample from the others' depths without their CNVs, and measure its noise."""
    blend = regress(profiles, layout.predictors, layout.probe)
    expected = blend.of(profiles.normal)
    levels = by_cell(np.copy, profiles.levels)
    residuals = by_cell(np.subtract, profiles.normal, expected)
    if layout.gc is not None:
        slopes = response(residuals[:, layout.probe], layout.gc[:, layout.probe])
        _take_out(slopes @ layout.gc, residuals, levels)
    _centre(residuals, levels, layout)
    # One target alone could as well be noise, and must count in that target's.
    residuals[profiles.lone] = levels[profiles.lone] - expected[profiles.lone]

    loci = genotype_loci(levels, expected, blend, profiles.scale, layout)
    expected[:, loci.targets] = loci.expected
    # What either a sample's chain or its genotype explains is no noise.
    by_genotype = levels[:, loci.targets] - loci.expected - loci.log_ratios
    residuals[:, loci.targets] = np.fmin(np.abs(residuals[:, loci.targets]), np.abs(by_genotype))
    telling = layout.present.copy()
    telling[:, loci.targets] &= ~loci.absent
    noise = _noise(residuals, expected, telling, layout)
    return Prediction(levels, expected, noise, loci.targets, loci.targets[loci.in_doubt])


def regress(profiles: Profiles, allowed: Bools, probe: Ints) -> Blend:
    """Learn each sample's blend of the others, on the probe targets."""
    normal = profiles.normal[:, probe]
    neighbours = nearest(normal, allowed, NEIGHBOURS)
    weights = regression_weights(normal, neighbours, profiles.variance, profiles.residuals)
    return Blend(neighbours, weights)


def _take_out(bias: Singles, deviations: Singles, levels: Singles) -> None:
    deviations -= bias
    levels -= bias


def _centre(deviations: Singles, levels: Singles, layout: Layout) -> None:
    """Take each sample's median deviation, and each of its pools', out of both tables."""
    parts: list[tuple[slice | Ints, Ints]] = [(slice(None), layout.probe)]
    for targets, measured in parts + [(pool, pool) for pool in layout.pools]:
        shift = median(deviations[:, measured], axis=1)[:, None]
        levels[:, targets] -= shift
        deviations[:, targets] -= shift


def _noise(residuals: Singles, expected: Singles, telling: Bools, layout: Layout) -> Noise:
    reads = layout.reads_at(expected)
    # Without a reference, a sample's residuals mirror the others' CNVs, and not a target's noise.
    alone = layout.present & layout.has_no_reference
    noise = fit_noise(residuals, reads, telling & ~alone, layout.probe, layout.related)
    noise.technical[~(layout.seen | alone)] = UNKNOWN
    return noise


def _smaller_steps(log_ratios: Singles, weights: Singles) -> Singles:
    """Overwrite each log ratio with its smaller step to a neighbour, which no long CNV enlarges."""
    # Between targets that count the same reads there is no step.
    distinct = model.distinct_targets(weights)
    repeats = np.diff(distinct, append=len(weights))
    for row in log_ratios if len(distinct) > 1 else ():
        steps = np.abs(np.diff(row[distinct]))
        row[:] = np.r_[steps[0], np.minimum(steps[1:], steps[:-1]), steps[-1]].repeat(repeats)
    return log_ratios
