import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis_lib import InputError, drift_test


def rate(draw, draws=300):
    rng = np.random.default_rng(1)
    return np.mean([drift_test(draw(rng)).p_value < 0.05 for _ in range(draws)])


@pytest.mark.parametrize(
    "draw",
    [
        pytest.param(lambda rng: -rng.chisquare(1, 40), id="skewed"),
        pytest.param(lambda rng: rng.poisson(1, 40), id="tied"),
        pytest.param(lambda rng: np.r_[rng.normal(size=39), -99], id="a stray at the end"),
    ],
)
def test_steady_scores_hold_the_level(draw):
    assert rate(draw) <= stats.binom.isf(0.001, 300, 0.06) / 300


def test_blocks_hold_the_level_in_a_long_series():
    assert rate(lambda rng: rng.normal(size=3001), 60) <= stats.binom.isf(0.001, 60, 0.05) / 60


def test_gradual_drift_is_found():
    assert rate(lambda rng: rng.normal(np.linspace(0, 2, 40))) > 0.8


def test_the_statistic_is_the_largest_rank_sum_z():
    x = np.random.default_rng(0).normal(np.linspace(0, 1, 25))
    z = [abs(stats.ranksums(x[:cut], x[cut:]).statistic) for cut in range(3, 23)]
    test = drift_test(x)
    assert test.statistic == pytest.approx(max(z) * np.sqrt(25 / 24))
    assert test.change_at == test.position == 3 + np.argmax(z)


@pytest.mark.parametrize(("n", "step", "within"), [(60, 8, 0), (1_000_000, 1, 50)])
def test_a_step_is_placed_sized_and_named(n, step, within):
    values = np.random.default_rng(2).normal(size=n) - step * (np.arange(n) >= n // 3)
    times = pd.date_range("2026-01-01", periods=n, freq="min")
    test = drift_test(pd.Series(values, times))
    assert test.p_value == 0.001 and abs(test.position - n // 3) <= within
    assert test.change_at == times[test.position] and str(test.change_at) in repr(test)
    assert test.difference == pytest.approx(-step, rel=0.1)


@pytest.mark.parametrize(
    ("scores", "cause"), [([2] * 20, "tied"), (range(7), "Too few"), ([*range(9), None], "missing")]
)
def test_what_cannot_be_tested_is_refused(scores, cause):
    with pytest.raises(InputError, match=cause):
        drift_test(scores)
