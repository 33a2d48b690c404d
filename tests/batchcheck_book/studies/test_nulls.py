import numpy as np
import pandas as pd
import pytest

from analysis_lib import mixture_test
from batchcheck_book.datasets.mice import SOCIAL, load_mice
from batchcheck_book.studies.nulls import repeated_test
from batchcheck_book.studies.recipe import cohorts
from batchcheck_book.studies.reproduction import mouse_cells, panel_cells, panel_p_values


@pytest.mark.parametrize("as_published", [False, True])
def test_p_values_have_the_law_of_tests_that_draw_their_own_nulls(as_published):
    x = 30 * np.array([0.0, 0.3, 0.5, 0.9, 1.0, 1.4, 2.9, 3.2, 3.3, 3.9])
    separate = pd.Series(
        mixture_test(x, "gaussian", 50, seed, as_published=as_published).p_value
        for seed in range(300)
    )
    rng = np.random.default_rng(0)
    fast = repeated_test(x, "gaussian", 300, 50, 10_000, rng, as_published)["p_value"]
    assert 0.05 < separate.mean() < 0.95
    assert fast.mean() == pytest.approx(separate.mean(), abs=0.025)
    assert fast.std() == pytest.approx(separate.std(), rel=0.25)


def test_table_3s_error_counts_the_starts(real_data):
    brca = {"brca": cohorts("p-values", None)["brca"]}
    _, error = panel_cells(panel_p_values(brca, 2000, 200, 0, False), 2000)[
        "p/brca/gaussian/label0"
    ]
    lot_b = brca["brca"].scores[brca["brca"].labels == 0]
    spread = np.std([mixture_test(lot_b, "gaussian", 2000, seed).p_value for seed in range(60)])
    assert 1 / 1.5 < error / spread < 1.5
    assert error > 3 * 0.5 / np.sqrt(2000)


def test_the_social_mice_are_significant_only_as_published_and_with_one_mouse(real_data):
    key = "lfp/social-preference/social-preference/averaged/mean_p"
    assert mouse_cells(4000, 0, as_published=True)[key][0] == pytest.approx(0.014, abs=0.006)
    assert mouse_cells(4000, 0, as_published=False)[key][0] == pytest.approx(0.066, abs=0.015)
    social = load_mice().query("study == @SOCIAL", local_dict={"SOCIAL": SOCIAL})["score"]
    assert mixture_test(social.drop(social.idxmin()), "gennorm", as_published=True).p_value > 0.5
