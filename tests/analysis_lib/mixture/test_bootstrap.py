import numba
import numpy as np
import pytest
from scipy import stats

from analysis_lib import InputError, mixture_test
from analysis_lib.mixture.bootstrap import null_statistics, tail_probability
from analysis_lib.mixture.families import FAMILIES, draw

pytestmark = pytest.mark.filterwarnings("error")
SCORES = np.arange(8.0)


@pytest.mark.parametrize("family", FAMILIES)
def test_p_values_are_uniform_under_the_null_only(family):
    rows = 7 + 3 * draw(family, (400, 20), np.random.default_rng(0))

    def uniformity(batches):
        p_values = [mixture_test(x, family, 4000).p_value for x in batches]
        return stats.kstest(p_values, "uniform").pvalue

    assert uniformity(rows) > 0.001
    assert uniformity(rows[:50] + 25 * (np.arange(20) < 8)) < 1e-6


def test_the_p_value_counts_ties_and_the_observation():
    null = np.array([0.0, 1.0, 1.0, 3.0])
    assert [tail_probability(x, null) for x in (0, 1, 2, 9)] == [1, 0.8, 0.4, 0.2]


def test_the_null_depends_on_the_seed_and_not_on_the_threads(monkeypatch):
    def null(threads, seed):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        return null_statistics.__wrapped__("gaussian", 20, 1100, seed).tolist()

    assert null(1, 0) == null(2, 0) == null(5, 0) != null(2, 1)
    assert len(set(null(2, 0))) > 1000  # no block repeats another


def test_labels_keep_the_input_order():
    assert mixture_test([9, 1, 9.2, 1.1, 0.9, 8.9, 1.2]).labels.tolist() == [1, 0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "scores", [[0] * 9 + [1], [0, 1] * 4, [*SCORES, 1e300], SCORES * 1e-300, SCORES + 1e12]
)
def test_extreme_scores_give_finite_answers(family, scores):
    test = mixture_test(scores, family, 20)
    assert 0 <= test.statistic < np.inf and 0 < test.p_value <= 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((SCORES[:5],), "Too few samples: 5"),
        ((SCORES * 0 + 2,), "constant"),
        (([*SCORES, np.nan],), "number 9"),
        (([*SCORES, -np.inf],), "finite"),
        (([*SCORES, -1.7e308, 1.7e308],), "too large"),
        ((list("abcdef"),), "numbers"),
        ((SCORES.reshape(2, 4),), "shape"),
        ((SCORES, "cauchy"), "Unknown family"),
        ((SCORES, "gaussian", 0), "replicates"),
        ((SCORES, "gaussian", 10, 0.5), "seed"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        mixture_test(*arguments)


def test_a_high_scale_floor_misses_a_tight_clump():
    scores = [*np.linspace(-2, 2, 12), *np.linspace(1.5, 1.65, 6)]
    usual, high = mixture_test(scores), mixture_test(scores, scale_floor=0.5)
    assert high.two.scales.min() == pytest.approx(0.5 * np.std(scores))
    assert high.p_value > usual.p_value and np.median(high.null) < np.median(usual.null)
