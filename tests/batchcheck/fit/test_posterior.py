import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from batchcheck.counts.quality import quality_control
from batchcheck.counts.simulate import simulate_batch
from batchcheck.fit import model
from batchcheck.fit.batch import fit_batch
from batchcheck.fit.posterior import Chain, fit_samples


def log_density(roots, levels, spread):
    """A Gaussian, and one part in a thousand of Student's t that is as high at its peak."""
    z = (roots - np.sqrt(levels)) / spread
    strays = 1e-3 * stats.t.pdf(z, 4) * stats.norm.pdf(0) / stats.t.pdf(0, 4)
    return np.log((stats.norm.pdf(z) + strays) / spread)


def chain_of(mobility, weights=1):
    return Chain(mobility, np.zeros(len(mobility), bool), weights * np.ones(len(mobility), "f4"))


def every_path(ratios, counting, technical, mobility, weights):
    """Return each path of levels, and its joint log density with the roots of the ratios."""
    paths = np.array(list(itertools.product(range(len(model.RATIOS)), repeat=len(ratios))))
    levels = model.RATIOS[paths]
    spread = np.sqrt((counting + technical * levels) / 4 + model.BLUR[paths] ** 2)
    joint = log_density(np.sqrt(ratios), levels, spread) @ weights
    leaves = np.minimum(model.LEAVE[paths[:, :-1]] * mobility[1:], 1)
    moves = leaves * model.PRIOR[paths[:, 1:]] + (1 - leaves) * (paths[:, 1:] == paths[:, :-1])
    return paths, joint + np.log(model.PRIOR[paths[:, 0]]) + np.log(moves).sum(axis=1)


@pytest.mark.parametrize(
    ("ratios", "sides"),
    [
        ([1.05, 0.9, 1.0, 1.1], [0, 0, 0, 0]),
        ([1.0, 0.5, 0.62, 1.0], [0, -1, -1, 0]),
        ([1.0, 0.95, 2.1, 0.01], [0, 0, 1, -1]),
    ],
)
@pytest.mark.parametrize("weights", [[1, 1, 1, 1], [0.5, 0.5, 1, 1]])
def test_the_recursions_against_a_sum_over_every_path(monkeypatch, ratios, sides, weights):
    monkeypatch.setattr("batchcheck.fit.posterior.MUCH_OF_THE_PANEL", 2)  # keep the level at 1
    ratios, mobility = np.array(ratios), np.array([model.UNLINKED, 1, 1, model.BETWEEN_GENES])
    counting, technical = np.full(4, 0.004), np.array([0.01, 0.005, 0.02, 0.01])
    tables = (np.array([x], dtype=np.float32) for x in (np.log(ratios), counting, technical))
    evidence, _, states = fit_samples(*tables, chain_of(mobility, np.float32(weights)))

    paths, joint = every_path(ratios, counting, technical, mobility, np.array(weights))
    assert evidence[0] == pytest.approx(special.logsumexp(joint), abs=1e-3)
    assert np.round(special.softmax(joint) @ model.SIDES[paths]).tolist() == sides
    assert model.SIDES[states[0]].tolist() == sides


def test_a_long_chain_is_rescaled_without_loss(monkeypatch):
    monkeypatch.setattr("batchcheck.fit.posterior.MUCH_OF_THE_PANEL", 2)
    levels = np.tile(np.repeat([1, 0.5, 1, 3, 1, 0.01], [200, 20, 200, 10, 200, 5]), 8)
    roots = np.sqrt(levels) + np.random.default_rng(0).normal(0, 0.01, levels.size)
    mobility, variance = np.r_[model.UNLINKED, np.ones(levels.size - 1)], 0 * levels + 0.001
    tables = (np.array([x], dtype=np.float32) for x in (2 * np.log(roots), variance, variance))
    evidence, _, states = fit_samples(*tables, chain_of(mobility))

    spread = np.sqrt(0.001 * (1 + model.RATIOS) / 4 + model.BLUR**2)
    moves = np.log(np.diag(1 - model.LEAVE) + np.outer(model.LEAVE, model.PRIOR))
    logs = np.log(model.PRIOR)
    for densities in log_density(roots[:, None], model.RATIOS, spread):
        logs = special.logsumexp((logs + densities)[:, None] + moves, axis=0)
    assert evidence[0] == pytest.approx(special.logsumexp(logs), abs=0.05)
    assert model.RATIOS[states[0]].tolist() == levels.tolist()


def test_copy_number_changes_freely_between_chromosomes_and_never_inside_a_whole_gene():
    targets = pd.DataFrame({"gene": list("AABC"), "chrom": list("1112"), "control": False})
    changes = [model.UNLINKED, 1, model.BETWEEN_GENES, model.UNLINKED]
    assert model.mobility(targets, False).tolist() == changes
    assert model.mobility(targets, True)[1] == model.FROZEN


def test_targets_that_count_the_same_reads_share_one_weight():
    rows = [(0, 100), (0, 100), (0, 100), (90, 190), (500, 600), (500, 700), (500, 700)]
    targets = pd.DataFrame(rows, columns=["start", "end"]).assign(chrom=list("1111112"))
    assert model.overlap_weights(targets) == pytest.approx([1 / 3] * 3 + [1] * 4)
    unplaced = targets.astype({"start": "Int64", "end": "Int64"}).assign(chrom=None, start=pd.NA)
    assert model.overlap_weights(unplaced).tolist() == [1] * 7


def test_the_fitted_noise_is_that_of_the_ratios_in_quiet_and_noisy_samples_alike():
    noise = np.geomspace(0.04, 0.16, 30)
    batch = quality_control(simulate_batch((30,), 400, seed=0, noise=noise).counts)
    fit = fit_batch(batch, ~np.eye(30, dtype=bool))
    scaled = fit.log_ratios / np.sqrt(fit.noise.counting + fit.noise.technical)
    assert scaled.std(axis=1) == pytest.approx(1, abs=0.12)
    assert np.ptp(np.log(fit.log_ratios.std(axis=1))) > 1
