"""The studies behind the chapters that go beyond the paper."""

import numpy as np
import pandas as pd
import pytest

from analysis_lib.counts.quality import quality_control
from analysis_lib.counts.simulate import simulate_batch
from analysis_lib.studies import validation
from analysis_lib.studies.agreement import agreement
from analysis_lib.studies.consequences import call_rates, compare_references
from analysis_lib.studies.runner import Execution

IN_PROCESS = Execution(n_jobs=1, progress=False)


def test_kappa_is_scikit_learns_at_the_better_labelling():
    from sklearn.metrics import cohen_kappa_score

    truth, found = np.repeat([0, 1], [12, 8]), np.repeat([1, 0, 2], [10, 8, 2])
    assert agreement(truth, found).kappa == pytest.approx(
        cohen_kappa_score(truth, np.array([1, 0, 2])[found])
    )
    assert agreement(truth, np.zeros(20)).kappa == pytest.approx(0)


@pytest.mark.parametrize("case", validation.CASES[1:])
def test_each_case_differs_from_the_clean_batch(case):
    clean, other = (validation.homogeneous_batch(name, 3).counts for name in ("clean", case))
    assert np.abs(np.log((other + 10) / (clean + 10))).to_numpy().max() > 0.15


def test_only_the_papers_test_fires_on_noisy_samples():
    table = validation.false_alarm_study(3, seed=0, execution=IN_PROCESS)
    flagged = table[table["case"].str.contains("noisy")].groupby("method")["flagged"].mean()
    assert flagged["combined"] == 0
    assert flagged["paper"] > 0.8


def test_panel_designs_follow_the_labels(real_data):
    table = validation.panel_study(1, seed=0, execution=IN_PROCESS)
    brca = table[table["cohort"] == "brca"]
    assert set(zip(brca["label_0"], brca["label_1"], strict=True)) == {(6, 6), (4, 16), (0, 12)}


def test_call_rates_count_windows_by_hand():
    y, neutral = np.log([1, 1.3, 0.8, 1.6, 9]), np.array([True] * 4 + [False])
    expected = {"false_calls": 0.5, "missed_deletions": 0.25, "missed_duplications": 0.25}
    assert call_rates(y, neutral, 1) == expected


@pytest.mark.parametrize(("lot_effect", "helps"), [(0.2, True), (0.0, False)])
def test_a_matched_reference_helps_only_when_lots_differ(lot_effect, helps):
    batch = simulate_batch((14, 6), seed=0, lot_effect=lot_effect)
    small = batch.counts.columns[14:]
    matched = pd.Series({name: list(small.drop(name)) for name in small})
    neutral = pd.Series(True, batch.counts.index)
    table = compare_references(quality_control(batch.counts), matched, neutral)
    noise = table.groupby("reference")["noise"].mean()
    assert (noise["matched"] < 0.9 * noise["pooled"]) == helps
