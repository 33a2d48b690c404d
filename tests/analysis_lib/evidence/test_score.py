import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import analysis_lib
from analysis_lib.errors import MissingExtraError
from analysis_lib.evidence import score
from analysis_lib.evidence.grid import running_evidence
from analysis_lib.evidence.quadrature import gene_evidence
from analysis_lib.models.gene import gene_groups
from analysis_lib.models.state_space import loci
from batchcheck import InputError, check_batch
from batchcheck.counts.quality import quality_control
from batchcheck.counts.ratios import log_ratios
from batchcheck.counts.simulate import simulate_batch
from batchcheck_book.datasets.panels import PANELS, load_panel
from batchcheck_book.studies import recipe

SMALL = simulate_batch((6,), 30, seed=0)


@pytest.mark.parametrize("name", PANELS)
def test_real_evidence_matches_the_published_scores_and_a_finer_grid(real_data, name):
    panel = load_panel(name)
    batch = quality_control(panel.counts, panel.annotation)
    ratios = log_ratios(batch, panel.source.reference)
    evidence = score.score_samples(ratios, batch.panel)["evidence"]
    assert recipe.evidence(name).corr(panel.published_scores) >= 0.98

    def finer(y):
        if name == "lbx":
            return gene_evidence(y, gene_groups(batch.panel), resolution=3)
        return sum(running_evidence(y[rows], resolution=3)[-1] for rows in loci(batch.panel))

    assert 0 < np.abs(evidence - ratios.apply(finer, raw=True)).max(skipna=False) < 0.05


@pytest.mark.parametrize(("size", "model"), [(1, "state-space"), (10, "gene"), (60, "state-space")])
def test_only_sparse_genes_get_the_gene_model(size, model):
    panel = pd.DataFrame({"gene": np.arange(120) // size, "control": False})
    assert score.choose_model(panel, "auto") == model
    with pytest.raises(InputError, match="for the gene model"):
        score.choose_model(panel, "state-space", "ti")


@pytest.fixture
def evidence():
    """Score a small batch through `check_batch`."""
    return lambda **settings: check_batch(
        SMALL.counts, SMALL.panel, "paper", n_bootstrap=20, **settings
    ).samples["evidence"]


def test_the_particle_filter_can_be_chosen(evidence):
    difference = evidence(estimator="particle") - evidence(model="state-space")
    assert 0 < difference.abs().max() < 1


def test_thermodynamic_integration_gets_each_sample_with_its_own_seed(evidence, monkeypatch):
    seeds = set()

    def stand_in(y, groups, priors, *, seed):
        seeds.add(seed)
        return SimpleNamespace(log_evidence=gene_evidence(y, groups, priors))

    module = SimpleNamespace(thermodynamic_evidence=stand_in)
    monkeypatch.setitem(sys.modules, "analysis_lib.evidence.thermodynamic", module)
    assert evidence(estimator="ti").equals(evidence(model="gene"))
    assert len(seeds) == 6


@pytest.mark.parametrize(
    ("estimator", "module", "package"),
    [("ti", "thermodynamic", "arviz"), ("particle", "particle", "particles")],
)
def test_a_missing_extra_says_what_to_install(evidence, monkeypatch, estimator, module, package):
    monkeypatch.delitem(sys.modules, f"analysis_lib.evidence.{module}", raising=False)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MissingExtraError, match=rf"needs {package}.*\[estimators\]"):
        evidence(estimator=estimator)


def test_runs_of_five_or_more_controls_can_be_chains_too():
    control = np.repeat([True, False, True, False, True], [4, 10, 5, 10, 6])
    panel = pd.DataFrame({"gene": np.repeat(["A", "B"], [17, 18]), "control": control})
    y = np.random.default_rng(0).normal(0, 0.1, 35)
    without, scored = (
        score.score_samples(pd.DataFrame(y), panel, "state-space", controls=flag).iloc[0]
        for flag in (False, True)
    )
    added = running_evidence(y[14:19])[-1] + running_evidence(y[29:])[-1]
    assert scored["evidence"] == pytest.approx(without["evidence"] + added)
    assert scored["evidence"] / scored["evidence_per_amplicon"] == pytest.approx(31)


@pytest.mark.parametrize("summary", ["mean", "median"])
def test_a_reference_of_raw_counts_follows_the_papers_equations(summary):
    counts = SMALL.counts * [1, 1, 1, 2, 4, 9]
    logs = np.log(counts + 10).sub(np.log((counts + 10).agg(summary, axis=1)), axis=0)
    raw = analysis_lib.log_ratios(counts, None, summary, equal_depth=False)
    assert np.allclose(raw, logs - logs.median())
    assert not np.allclose(raw, analysis_lib.log_ratios(counts, None, summary), atol=0.01)
