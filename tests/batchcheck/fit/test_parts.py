"""The parts of the fit, each against something independent of it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from batchcheck.calls.find import find_calls
from batchcheck.counts.quality import quality_control
from batchcheck.counts.simulate import simulate_batch
from batchcheck.fit import genotypes, locus_regression, model
from batchcheck.fit.batch import fit_batch
from batchcheck.fit.expected import Blend, regression_weights
from batchcheck.fit.locus_regression import Loci, predict_loci
from batchcheck.fit.neighbours import NOBODY
from batchcheck.fit.noise import Noise, fit_noise
from batchcheck.fit.posterior import Chain
from batchcheck.fit.segments import Segments


@pytest.mark.parametrize("haploid", [False, True])
def test_genotypes_have_the_frequencies_of_drawn_haplotypes(haploid):
    rng, frequencies = np.random.default_rng(0), np.array([0.35, 0.55, 0.1])
    first, second = rng.choice(3, (2, 400_000), p=frequencies)
    by_descent = haploid | (rng.random(first.size) < genotypes.INBREEDING)
    second = np.where(by_descent, first, second)
    kept = np.abs(first - second) < 2  # the model leaves out a loss opposite a gain
    drawn = np.bincount((first + second)[kept], minlength=5) / first.size
    stated = genotypes._proportions(frequencies[None], np.full((1, 1), haploid))
    assert stated.ravel() == pytest.approx(drawn, abs=0.003)


def depths_of(copies, median_copies):
    noise = np.random.default_rng(0).normal(0, 0.015, len(copies))
    roots = np.sqrt(np.maximum(copies, 0.02) / median_copies) + noise
    small, everyone = np.full((1, len(copies)), 4e-4), np.ones((1, len(copies)), bool)
    return genotypes.Depths(roots[None], small, small, everyone, ~everyone)


def test_heterozygotes_tell_how_many_copies_the_median_sample_has():
    copies = np.repeat([0, 1, 2], [10, 20, 10])
    fits = [genotypes.fit_genotypes(depths_of(copies, 1), median) for median in (1, 2)]
    assert fits[0][1][0].tolist() == copies.tolist()
    assert fits[0][0] > fits[1][0] + 10


@pytest.mark.parametrize("length", [1, 5, 60])
def test_the_design_effect_is_that_of_a_mean_of_correlated_targets(length):
    wave, variance = 0.002, 0.01
    covariance = wave + (variance - wave) * np.eye(length)
    effect = model.design_effect(wave, length / variance, length)
    assert effect == pytest.approx(covariance.mean() / (variance / length))


def test_a_long_shift_no_larger_than_the_waves_is_no_call():
    fit = fit_batch(quality_control(simulate_batch((8,), seed=0).counts), ~np.eye(8, dtype=bool))
    variance = np.full(fit.log_ratios.shape, 0.02, dtype=np.float32)
    states = np.zeros_like(fit.states)
    states[0, :150] = np.flatnonzero(model.RATIOS == 0.8).item()

    def scores(ratio):
        shifted = np.float32(np.log(ratio)) * (states != 0)
        noise = Noise(variance, variance, fit.noise.scale)
        made = replace(fit, log_ratios=shifted, fitted=shifted, states=states, noise=noise)
        return find_calls(made).scores

    # As independent targets, the first shift would be eleven standard errors.
    assert not len(scores(0.83)) and len(scores(0.65)) == 1


def test_the_blend_recovers_a_sample_that_is_a_mixture_of_others():
    rng = np.random.default_rng(0)
    depths = rng.normal(size=(5, 500)).astype(np.float32)
    depths[0] = 0.7 * depths[1] + 0.3 * depths[3] + rng.normal(0, 0.01, 500)
    neighbours = np.array([[*np.delete(range(5), i), NOBODY] for i in range(5)])
    weights = regression_weights(depths, neighbours, np.ones_like(depths), 0 * depths)
    assert weights[0] == pytest.approx([0.7, 0, 0.3, 0, 0], abs=0.01)
    blend = Blend(neighbours, weights)
    assert blend.of(depths)[0] == pytest.approx(depths[0], abs=0.05)
    depths[4, 0] = np.nan
    assert blend.median_of(depths)[0] == pytest.approx(np.nanmedian(depths[1:], axis=0), abs=1e-6)


def test_a_targets_noise_comes_from_the_unrelated_samples():
    rng, unrelated = np.random.default_rng(0), np.zeros((40, 40), bool)
    residuals = rng.normal(0, 0.05, (40, 300)).astype(np.float32)
    residuals[:, 0] *= 3
    residuals[:4, 1] = -0.7

    def deviations(related):
        reads, seen = np.full_like(residuals, 500), np.ones(residuals.shape, bool)
        noise = fit_noise(residuals.copy(), reads, seen, np.arange(300), related)
        return np.sqrt(noise.counting + noise.technical)[0]

    family = unrelated.copy()
    family[:4, :4] = ~np.eye(4, dtype=bool)
    assert deviations(family)[:2] == pytest.approx([0.15, 0.05], rel=0.25)
    assert deviations(unrelated)[1] > 1.5 * deviations(family)[1]


def test_segments_end_with_their_state_and_their_chromosome():
    states = np.array([[2, 2, 1, 0, 6, 6], [6, 0, 0, 2, 2, 2]], dtype=np.int8)
    mobility = np.array([model.UNLINKED, 1, 1, 1, 1, model.UNLINKED])
    found = Segments.of(states, Chain(mobility, mobility < 0, np.ones(6)))
    assert found.samples.tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert found.starts.tolist() == [0, 2, 4, 5, 0, 3, 5]
    assert found.lengths.tolist() == [2, 1, 1, 1, 1, 2, 1]


def loci_of(depths, changes, places):
    references = np.arange(depths.shape[1]) < depths.shape[1] - 1
    noise = np.full(depths.shape, 0.04**2)
    return Loci(depths, changes, noise, places, np.broadcast_to(references, depths.shape))


def test_the_locus_regression_is_a_gaussian_process(monkeypatch):
    monkeypatch.setattr(locus_regression, "SIGNALS", np.array([5.0]))
    rng = np.random.default_rng(0)
    places, noise = rng.normal(size=(21, 3)), np.full(21, 0.04**2)
    depths = places @ [0.1, 0, -0.05] + rng.normal(0, 0.04, 21)
    found = locus_regression._regress(
        depths[None], noise[None], places[None], np.arange(21)[None] < 20
    )
    kernel = 1e4 + 5 * noise[0] * places @ places.T + np.diag(noise)  # with a flat intercept
    mean = kernel[20, :20] @ np.linalg.solve(kernel[:20, :20], depths[:20])
    assert found.mean[0, -1] == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize("n_carriers", [0, 5, 30])
def test_a_locus_is_predicted_within_its_stated_error_among_carriers(n_carriers):
    rng = np.random.default_rng(n_carriers)
    places, changes = rng.normal(size=(300, 41, 3)), np.zeros((300, 41))
    changes[:, :n_carriers] = changes[:, -1] = np.log(0.5)
    normal = 0.06 * places[..., 0] + rng.normal(0, 0.04, changes.shape)
    mean, variance = predict_loci(loci_of(normal + changes, changes, places))
    errors = (normal[:, -1] - mean) / np.sqrt(variance)
    assert abs(errors.mean()) < 0.2 and 0.8 < errors.std() < 1.15
    assert np.sqrt(variance).mean() < 0.8 * normal.std()


def test_a_shift_is_bias_only_if_the_unaltered_samples_show_its_trend():
    place = np.r_[stats.norm.ppf(np.linspace(0.05, 0.95, 30)), -4, -5, -6, -7, -8, -6.5]
    far, noise = place < -3, np.random.default_rng(0).normal(0, 0.04, 36)
    depths = np.array([0.08 * place, -0.5 * far]) + noise
    places = np.tile(np.column_stack([place, far]), (2, 1, 1))
    mean, _ = predict_loci(loci_of(depths, depths * far, places))
    assert mean == pytest.approx([-0.52, 0], abs=0.08)
