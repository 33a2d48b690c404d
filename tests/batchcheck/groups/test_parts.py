import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score

from analysis_lib.ratios import leave_one_out_medians
from batchcheck.blocks import median
from batchcheck.groups import search, significance
from batchcheck.groups.costs import CHANCE, HARMLESS, POWER, Costs
from batchcheck.groups.effect import effect_size
from batchcheck.groups.factors import adjusted_rand


def costs_of(rows):
    patterns = np.hstack([rows, np.diff(rows, axis=1)]).astype(np.float32)
    scales = np.where(np.arange(patterns.shape[1]) < rows.shape[1], 1, 0.5**0.5).astype(np.float32)
    return Costs(patterns, scales, np.ones_like(scales) / scales.size)


@pytest.mark.parametrize("n", range(2, 9))
def test_leave_one_out_medians_against_deletion(n):
    rows = np.random.default_rng(n).integers(0, 6, (n, 200)).astype(float)  # many ties
    expected = [np.median(np.delete(rows, i, axis=0), axis=0) for i in range(n)]
    assert np.array_equal(leave_one_out_medians(rows), expected)


@pytest.mark.parametrize("shape", [(1, 1), (6, 7), (700, 900)])
@pytest.mark.parametrize("axis", [0, 1])
def test_the_fast_median_is_numpys(shape, axis):
    table = np.random.default_rng(0).normal(size=shape)
    before = table.copy()
    assert np.array_equal(median(table, axis), np.median(table, axis))
    assert np.array_equal(table, before)


def test_what_a_cut_explains_against_the_analysis_of_variance():
    values = np.sort(np.random.default_rng(0).normal(size=12))
    values -= values.mean()
    within = [k * values[:k].var() + (12 - k) * values[k:].var() for k in range(3, 10)]
    assert search.cut_squares(values) == pytest.approx(12 * values.var() - np.array(within))


@pytest.mark.parametrize("lot_sd", [0.0, 0.05, 0.15])
def test_the_separation_against_its_closed_form(lot_sd):
    rng, first, sd = np.random.default_rng(0), np.arange(200) < 100, 0.08
    rows = rng.normal(0, sd, (200, 4000)) + rng.normal(0, lot_sd, (2, 4000))[first.astype(int)]
    mean = stats.norm.expect(lambda x: abs(x) ** POWER) ** (1 / POWER)
    own, other = (np.hypot(mean * s, HARMLESS) for s in (sd, np.sqrt(sd**2 + 2 * lot_sd**2)))
    expected = other / own * np.exp(-CHANCE / 100)
    assert costs_of(rows).separation(first, ~first) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("lot_sd", [0.0, 1.0, 2.0])
def test_the_effect_size_against_its_closed_form(lot_sd):
    rng, groups = np.random.default_rng(0), np.repeat([0, 1], 60)
    residuals = rng.normal(size=(120, 4000)) + rng.normal(0, lot_sd, (2, 4000))[groups]
    assert effect_size(residuals, groups) == pytest.approx(np.sqrt(1 + 2 * lot_sd**2), rel=0.06)


def test_adjusted_rand_against_scikit_learn():
    for first, second in np.random.default_rng(0).integers(0, 3, (10, 2, 15)):
        assert adjusted_rand(first, second) == pytest.approx(adjusted_rand_score(first, second))


@pytest.mark.parametrize("few", [3, 200])
def test_the_search_finds_a_planted_group_of_any_size_in_a_large_batch(few):
    rng, planted = np.random.default_rng(0), np.arange(400) < few
    rows = rng.normal(0, 0.06, (400, 200)) + planted[:, None] * rng.normal(0, 0.3, 200)
    found = search.find_groups(costs_of(rows))
    assert adjusted_rand_score(search.numbered(found.groups), planted) == 1


def test_a_large_batchs_directions_are_those_of_the_exact_decomposition():
    rng = np.random.default_rng(0)
    drifts = rng.normal(size=(300, 2)) * [0.6, 0.3] @ rng.normal(size=(2, 500))
    rows = drifts + rng.normal(size=drifts.shape)
    exact = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    expected = np.abs(exact.U[:, :2] * exact.S[:2])
    assert np.abs(search.principal_scores(rows, 2)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("drift", [0.0, 0.06, 0.2])
def test_the_p_value_holds_its_level_under_drift_and_sees_two_clumps(drift):
    def p_value(seed, gap):
        rng = np.random.default_rng(seed)
        amounts = rng.normal(0, drift, 20) + gap * (np.arange(20) < 8)
        noise = rng.normal(0, 0.06, (20, 150)) * rng.lognormal(0, 0.15, (20, 1))
        rows = noise + np.outer(amounts, rng.normal(size=150))
        return significance.clump_test(costs_of(rows), 99, seed, False)[1]

    assert sum(p_value(seed, 0) < 0.05 for seed in range(150)) <= stats.binom.ppf(0.99, 150, 0.05)
    assert np.mean([p_value(seed, 0.05 + 7 * drift) < 0.05 for seed in range(20)]) >= 0.8
