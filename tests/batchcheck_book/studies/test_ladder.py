"""Thermodynamic integration on grids, and the settings that it finds behind the authors' scores."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from analysis_lib.evidence.quadrature import gene_evidence
from analysis_lib.models.gene import GeneModel
from batchcheck_book.datasets.synthetic import GROUPS, load_synthetic
from batchcheck_book.studies.ladder import (
    INFERRED_RUNGS,
    expectations,
    ladder_evidence,
)
from batchcheck_book.studies.recipe import FITTED_PRIORS, Recipe, evidence

Y, GENES = np.array([0.1, -0.3, 0.2, 0.9, 0.5, 1.2]), [np.arange(3), np.arange(3, 6)]
MODEL = GeneModel(0.7, (3.0, 2.0), (3.0, 2.0), (3.0, 2.0))


@pytest.fixture(scope="module")
def prior_log_likelihoods():
    """The log likelihood of Y at draws from the prior of MODEL, by SciPy's densities."""
    rng, size = np.random.default_rng(0), 400_000
    sigma, tau, *z = np.sqrt(stats.invgamma.rvs(3, scale=2, size=(4, size), random_state=rng))
    means = rng.normal(rng.normal(0, 0.7, size), sigma, (2, size))
    scales = np.repeat(tau * z, 3, axis=0)
    return stats.hypsecant.logpdf(Y[:, None], np.repeat(means, 3, axis=0), scales).sum(axis=0)


def test_each_rung_agrees_with_importance_sampling(prior_log_likelihoods):
    temperatures, logs = np.array([0, 0.1, 0.5, 1]), prior_log_likelihoods
    sampled = [special.softmax(t * logs) @ logs for t in temperatures]
    assert expectations(Y, GENES, MODEL, temperatures) == pytest.approx(sampled, abs=0.05)


def test_a_fine_ladder_gives_the_evidence_and_a_coarse_one_falls_short():
    exact = gene_evidence(Y, GENES, MODEL)
    assert ladder_evidence(Y, GENES, MODEL, 60) == pytest.approx(exact, abs=0.02)
    assert ladder_evidence(Y, GENES, MODEL, 3) < exact - 0.3


def test_only_the_inferred_settings_give_the_authors_synthetic_scores(real_data):
    ratios, scores = load_synthetic([555])
    samples, theirs = ratios.T.to_numpy()[:6], scores.iloc[:6]

    def gap(n_rungs):
        return [ladder_evidence(y, GROUPS, FITTED_PRIORS, n_rungs) for y in samples] - theirs

    found = gap(INFERRED_RUNGS)
    assert abs(found.mean()) < 10
    assert found.std() < 0.5
    assert gap(INFERRED_RUNGS + 2).mean() > 20
    assert ([gene_evidence(y, GROUPS) for y in samples] - theirs).std() > 3


def test_the_stored_runs_of_statecnv_belong_to_these_samples(real_data):
    stored = pd.read_csv(Path(__file__).parents[3] / "data" / "statecnv_evidence.csv")
    theirs = stored.query("panel == 'brca'").filter(like="seed").mean(axis=1)
    assert (theirs - evidence("brca", Recipe(controls=False)).to_numpy()).abs().median() < 1
