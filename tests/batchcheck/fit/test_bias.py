"""Bias that is learnt from the batch, where the panel gives no GC content."""

import numpy as np
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.fit import restart

N_TARGETS, N_SAMPLES, GENE = 400, 30, 10


def biased_batch(seed, copies=2.0):
    """Every sample responds to a hidden property of the genes, and the first far the most."""
    rng = np.random.default_rng(seed)
    hidden = np.repeat(rng.normal(size=N_TARGETS // GENE), GENE) + rng.normal(0, 0.4, N_TARGETS)
    slopes = np.r_[0.4, rng.normal(0, 0.05, N_SAMPLES - 1)]
    counts = simulate_batch((N_SAMPLES,), N_TARGETS, seed=seed, copies=copies).counts
    counts[:] = rng.poisson(counts * np.exp(np.outer(hidden, slopes)))
    return counts


def calls_of(counts, samples):
    calls = check_batch(counts, n_bootstrap=20).calls
    return calls[calls["sample"].isin(samples)]


def test_a_biased_sample_has_few_calls_only_because_its_bias_is_learnt(monkeypatch):
    batches = [biased_batch(seed) for seed in range(4)]
    learnt = sum(len(calls_of(counts, ["sim01"])) for counts in batches)
    monkeypatch.setattr(restart, "MANY_CNVS", N_TARGETS)
    monkeypatch.setattr("batchcheck.fit.batch.without_bias", lambda fit: fit)
    not_learnt = sum(len(calls_of(counts, ["sim01"])) for counts in batches)
    assert learnt <= 2 and not_learnt >= 20


@pytest.mark.parametrize("seed", range(3))
def test_a_biased_sample_keeps_its_own_deletion(seed):
    copies = np.full((N_TARGETS, N_SAMPLES), 2.0)
    copies[200:210, 0] = 1
    calls = calls_of(biased_batch(seed, copies), ["sim01"]).query("first_target == 'amp0201'")
    assert calls["n_targets"].tolist() == [10]
    assert calls["copy_number"].item() == pytest.approx(1, abs=0.25)


def test_many_cnvs_that_alike_libraries_share_are_not_taken_for_bias():
    copies = np.full((N_TARGETS, N_SAMPLES), 2.0)
    for start, number in zip(range(20, 400, 80), (1, 3, 1, 3, 1), strict=True):
        copies[start : start + 20, :3] = number
    counts = simulate_batch((3, N_SAMPLES - 3), N_TARGETS, seed=0, copies=copies).counts
    calls = calls_of(counts, counts.columns[:3]).query("n_targets >= 10")
    assert calls["copy_number"].round().tolist() == [1, 3, 1, 3, 1] * 3


def one_biased_gene(seed, copies=2.0):
    """One gene follows a property of the libraries, which also moves scattered targets."""
    rng = np.random.default_rng(seed)
    hidden = rng.normal(0, 0.2, 150)
    hidden[60:85] = 1
    slopes = rng.normal(0, 0.25, N_SAMPLES)
    counts = simulate_batch((N_SAMPLES,), 150, seed=seed, copies=copies, depth=2000).counts
    counts[:] = rng.poisson(counts * np.exp(np.outer(hidden, slopes)))
    return counts


def n_long_calls(counts):
    return len(calls_of(counts, counts.columns).query("n_targets > 10 and filter == 'PASS'"))


def test_a_loss_that_the_rest_of_the_sample_predicts_does_not_pass(monkeypatch):
    batches = [one_biased_gene(seed) for seed in range(3)]
    assert sum(map(n_long_calls, batches)) == 0
    monkeypatch.setattr("batchcheck.fit.batch.without_bias", lambda fit: fit)
    monkeypatch.setattr("batchcheck.verdict.analyse.against_bias", lambda calls, fit: calls)
    assert sum(map(n_long_calls, batches)) >= 12


def test_a_true_loss_of_the_biased_gene_passes():
    copies = np.full((150, N_SAMPLES), 2.0)
    copies[60:85, 10] = 1
    calls = calls_of(one_biased_gene(0, copies), ["sim11"])
    assert calls[["n_targets", "filter"]].to_numpy().tolist() == [[25, "PASS"]]
    assert calls["copy_number"].item() == pytest.approx(1, abs=0.15)
