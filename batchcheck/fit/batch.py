"""Fit a batch, by turns: copy number given the expected depths, and expected depths given it.

1. Compare each sample with the median of its nearest others, and fit its plainest CNVs. If those
   are many, start again with the bias that the batch teaches.
2. Divide every sample's CNVs out, so that a fellow carrier no longer cancels them. What the rest
   of a sample predicts is bias, and stays in.
3. Predict each sample from the others, and genotype the loci at which several carry a CNV.
4. Measure the noise of each sample and target.
5. Fit the copy number again, and go back to 2 until it has settled.
"""

import math
from dataclasses import replace

import numpy as np

from analysis_lib.arrays import Bools, Floats, Singles
from batchcheck.blocks import by_cell, map_blocks, rows_per_block
from batchcheck.counts.quality import Batch
from batchcheck.fit import model
from batchcheck.fit.bias import without_bias
from batchcheck.fit.fitted import Fit
from batchcheck.fit.layout import Layout
from batchcheck.fit.noise import Noise
from batchcheck.fit.posterior import Chain, States, fit_samples
from batchcheck.fit.prediction import UNKNOWN, Prediction, Profiles, first_prediction, predict
from batchcheck.fit.restart import maybe_biased
from batchcheck.fit.segments import Segments

__all__ = ["Fit", "divide_out_cnvs", "fit_batch", "refit_batch"]

ROUNDS = 3
MOST_BLOCKS = 20
SETTLED = 1e-3  # nats for each target: a round that moves the likelihood by less is the last


def fit_batch(
    batch: Batch, allowed: Bools, whole_genes: bool = False, progress: bool = False
) -> Fit:
    """Fit two or more samples.

    Parameters
    ----------
    batch : Batch
        From `quality_control`.
    allowed : numpy.ndarray
        Whether the sample of each column may be a reference for the sample of each row.
    whole_genes : bool
        Give each named gene one copy number.
    progress : bool
        Show a bar during long work.

    Returns
    -------
    Fit
    """
    layout = Layout.of(batch, allowed, whole_genes)
    fit = fit_copy_numbers(first_prediction(layout), layout, progress)
    biased = maybe_biased(fit.states, layout)
    first_cnvs = {i: fit.long_cnvs(i, fit.probe) for i in np.flatnonzero(biased).tolist()}
    if biased.any():
        del fit
        fit = fit_copy_numbers(first_prediction(layout, biased), layout, progress)
    for _ in range(ROUNDS):
        corrected = without_bias(fit)
        for i in np.flatnonzero((corrected.fitted != fit.fitted).any(axis=1)).tolist():
            first_cnvs.setdefault(i, fit.long_cnvs(i, fit.probe))
        before, profiles = fit.log_likelihood, divide_out_cnvs(corrected)
        del fit, corrected  # each of its tables is as large as the counts
        prediction = predict(profiles, layout)
        del profiles
        fit = fit_copy_numbers(prediction, layout, progress)
        del prediction
        if np.abs(fit.log_likelihood - before).mean() < SETTLED * fit.levels.shape[1]:
            break
    return replace(fit, first_cnvs=first_cnvs)


def refit_batch(
    profiles: Profiles, batch: Batch, allowed: Bools, whole_genes: bool, progress: bool
) -> Fit:
    """Run one more round from a settled fit's `divide_out_cnvs`, with fewer references.

    The normal levels stay those of that fit. Known normals define their own, and need `fit_batch`.
    """
    layout = Layout.of(batch, allowed, whole_genes)
    fit = fit_copy_numbers(predict(profiles, layout), layout, progress)
    return replace(fit, first_cnvs=profiles.first_cnvs)


def fit_copy_numbers(prediction: Prediction, layout: Layout, progress: bool) -> Fit:
    """Fit each sample's chain of copy numbers, and its normal level. The prediction is used up."""
    levels, noise = prediction.levels, prediction.noise
    log_ratios = np.subtract(levels, prediction.expected, out=prediction.expected)
    log_likelihood, offsets, states = _run_chains(log_ratios, noise, layout.chain, progress)
    levels -= offsets[:, None]
    log_ratios -= offsets[:, None]
    states[~layout.seen] = model.NORMAL
    # A target of unknown variance adds the same to any log likelihood, and is taken out again.
    unknown = (noise.technical == UNKNOWN).sum(axis=1)
    log_likelihood += unknown * np.log(2 * np.pi * UNKNOWN / 4) / 2
    return Fit(
        levels,
        log_ratios,
        _segment_means(log_ratios, states, noise, layout.chain),
        states,
        noise,
        layout.seen,
        log_likelihood,
        log_likelihood / (states.shape[1] - unknown),
        layout.shared,
        layout.probe,
        layout.chain,
        prediction.genotyped,
        prediction.in_doubt,
        layout.predictors,
    )


def divide_out_cnvs(fit: Fit) -> Profiles:
    """Return the depths that each sample would have without its CNVs."""
    normal, absent = by_cell(np.subtract, fit.levels, fit.fitted), fit.states == model.ABSENT
    # What a homozygous deletion leaves is too little to scale up, so the expected depth stands in.
    normal[absent] = fit.levels[absent] - fit.log_ratios[absent]
    probe = slice(None), fit.probe
    residuals = np.where(absent[probe], 0, fit.log_ratios[probe] - fit.fitted[probe])
    variance = fit.noise.counting[probe] + fit.noise.technical[probe]
    return Profiles(
        fit.levels, normal, fit.lone, variance, residuals, fit.noise.scale, fit.first_cnvs
    )


def _run_chains(
    log_ratios: Singles, noise: Noise, chain: Chain, progress: bool
) -> tuple[Floats, Singles, States]:
    log_likelihood, offsets = np.empty(len(log_ratios)), np.empty(len(log_ratios), dtype=np.float32)

    def block(rows: slice) -> States:
        tables = (log_ratios[rows], noise.counting[rows], noise.technical[rows])
        log_likelihood[rows], offsets[rows], states = fit_samples(*tables, chain)
        return states

    # The samples of a block share their working tables, which for an exome are slow to allocate.
    size = max(rows_per_block(log_ratios), math.ceil(len(log_ratios) / MOST_BLOCKS))
    states = map_blocks(block, len(log_ratios), size, "Copy number" if progress else None)
    return log_likelihood, offsets, states


def _segment_means(log_ratios: Singles, states: States, noise: Noise, chain: Chain) -> Singles:
    """Return each segment's mean log ratio, free of the model's grid; 0 where it is normal."""
    segments = Segments.of(states, chain)
    cells, _, segment = segments.cells()
    precision = chain.weights[cells[1]] / (noise.counting[cells] + noise.technical[cells])
    sums = np.bincount(segment, precision * log_ratios[cells])
    fitted = np.zeros(log_ratios.shape, dtype=np.float32)
    fitted[cells] = (sums / np.bincount(segment, precision))[segment]
    return fitted
