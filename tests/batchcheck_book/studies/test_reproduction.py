"""The recipe, and the studies that vary it, against the authors' own scores and p-values."""

import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from analysis_lib.mixture.bootstrap import null_statistics
from batchcheck_book.chapters.scorecard import read_numbers
from batchcheck_book.studies.choices import recipes, specifications
from batchcheck_book.studies.recipe import Recipe, cohorts, evidence, filter_runs
from batchcheck_book.studies.reproduction import SERIAL, panel_p_values
from batchcheck_book.studies.starts import searched_null, searched_statistic


@pytest.mark.parametrize(
    ("name", "most", "wrong"),
    [
        ("brca", 6, Recipe(equal_depth=True)),
        ("thalassemia", 6, Recipe(controls=False)),
        ("lbx", 3, Recipe(fitted_priors=False)),
    ],
)
def test_the_recipe_gives_the_published_scores_and_one_change_spoils_it(
    real_data, name, most, wrong
):
    published = cohorts("p-values", None)[name].scores
    assert (evidence(name) - published).std() <= most < (evidence(name, wrong) - published).std()


def test_table_3_falls_on_the_papers_side_from_raw_counts(real_data):
    ours = panel_p_values(cohorts("p-values"), 2000, 10, 0, as_published=True).mean()
    printed = read_numbers().set_index("key")["printed"][ours.index].astype(float)
    assert len(ours) == 45 and (ours.lt(0.05) == printed.lt(0.05)).sum() >= 42


def test_the_guided_filter_errs_on_homozygous_deletions_as_the_published_scores_do(real_data):
    run = filter_runs("thalassemia", 1, 0, execution=SERIAL)[0]
    published = cohorts(None, None)["thalassemia"].scores
    assert (run - published).abs().max() < 30 < (evidence("thalassemia") - published).max() / 3


def test_the_specifications_are_distinct_and_hold_the_authors(real_data):
    assert Recipe("mean") in recipes("brca")
    table = specifications("lbx", 200, 0)
    assert len(table.drop(columns=["p_value", "kappa", "p_within"]).drop_duplicates()) == 120
    theirs = table.query(
        "reference == 'median' and not equal_depth and pseudocount == 10 and fitted_priors"
    )
    assert theirs["kappa"].eq(1).all() and theirs["p_value"].max() < 0.06


def test_many_starts_find_a_clump_in_the_middle():
    x = np.r_[np.random.default_rng(0).normal(size=150), np.linspace(-0.15, 0.15, 50)]
    one = GaussianMixture(1).fit(x[:, None])
    two = GaussianMixture(
        2, means_init=[[0], [0]], precisions_init=[[[1]], [[100]]], tol=1e-6, random_state=0
    )
    expected = 2 * x.size * (two.fit(x[:, None]).score(x[:, None]) - one.score(x[:, None]))
    assert searched_statistic(x, 30, np.random.default_rng(0)) == pytest.approx(expected, abs=0.3)


def test_many_starts_keep_the_null_above_the_chi_square_limit_where_three_do_not():
    usual, searched = null_statistics("gaussian", 200, 300, 0), searched_null(200, 30, 300, 0)
    assert np.mean(usual > 7.81) < 0.07 < 0.15 < np.mean(searched > 7.81)
