"""What must not move the groups, and what the result says when little could."""

import json

import numpy as np
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.settings import MIN_SEPARATION
from batchcheck_book.datasets.ion import load_ion_runs
from batchcheck_book.datasets.panels import load_panel
from batchcheck_book.studies.agreement import kappa_by_majority


def quick(counts, panel=None, **settings):
    return check_batch(counts, panel, n_bootstrap=99, **settings)


@pytest.mark.parametrize("given", [{}, {"min_effect": 2}, {"method": "paper"}, {"seed": 3}])
def test_the_recorded_settings_give_the_same_result(given):
    counts = simulate_batch((20,), seed=0).counts.astype(float)
    counts.iloc[::14, 12:] *= 0.4  # on which separation and effect size disagree
    first = json.loads(json.dumps(quick(counts, **given).to_dict()))
    assert check_batch(counts, **first["settings"]).to_dict() == first


def test_the_seed_moves_the_p_value_alone():
    counts = simulate_batch((20,), seed=0, gc_bias=0.2).counts
    first, second = (check_batch(counts, seed=seed) for seed in (0, 2))
    assert first.p_value != second.p_value and len(first.groups) > 1
    assert first.samples.equals(second.samples) and first.separation == second.separation


def test_doubling_every_count_changes_nothing(real_data):
    # Only the search for re-runs takes the counts for real reads, and it finds one pair here.
    counts = load_ion_runs()["IP1"]
    ((_, rerun),) = (x.samples for x in quick(counts).notices if x.kind == "reruns")
    counts = counts.drop(columns=rerun)
    first, second = quick(counts), quick(2 * counts)
    assert first.samples.drop(columns="depth").equals(second.samples.drop(columns="depth"))
    assert first.calls.equals(second.calls) and len(first.calls)


def test_one_threshold_decides_and_results_near_it_say_so():
    effects = np.arange(0, 0.16, 0.005)
    results = [quick(simulate_batch(seed=0, lot_effect=effect).counts) for effect in effects]
    mixed = [result.verdict == "heterogeneous" for result in results]
    assert mixed == [result.separation >= MIN_SEPARATION for result in results]
    turn = mixed.index(True)
    assert results[turn - 1].close and results[turn].close and "close call" in repr(results[turn])
    assert not results[0].close and not results[-1].close


@pytest.mark.parametrize("carriers", [5, 10, 15])
@pytest.mark.parametrize("length", [1, 20, 60])
def test_a_shared_cnv_makes_no_group_and_no_outlier(carriers, length):
    copies = np.full((200, 20), 2.0)
    copies[50 : 50 + length, :carriers] = 1
    result = quick(simulate_batch((20,), seed=0, copies=copies).counts)
    assert result.verdict != "heterogeneous" and result.samples["status"].eq("ok").all()


@pytest.mark.parametrize("n_noisy", [3, 5])
def test_samples_that_are_only_noisy_are_outliers_and_no_group(n_noisy):
    noisy = np.arange(20) < n_noisy
    result = quick(simulate_batch((20,), seed=0, noise=np.where(noisy, 0.4, 0.05)).counts)
    assert result.verdict != "heterogeneous"
    assert result.samples["status"].eq("outlier").tolist() == noisy.tolist()


def test_outliers_are_the_samples_with_most_false_targets(real_data):
    samples = quick(load_ion_runs()["IP1"]).samples.query("status != 'failed'")
    outlier = samples["status"] == "outlier"
    assert outlier.tolist() == (~samples["fits"]).tolist()
    assert samples["false_targets"][outlier].min() > samples["false_targets"][~outlier].max()


def test_naming_the_other_amplicons_does_not_move_lbx(real_data):
    panel = load_panel("lbx")
    named = panel.annotation.assign(gene=panel.annotation["gene"].fillna("other"))
    for annotation in (None, named):
        groups = quick(panel.counts, annotation).samples["group"].dropna()
        assert kappa_by_majority(panel.labels[groups.index], groups) >= 0.9
