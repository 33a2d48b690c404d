import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.groups.effect import confidence
from batchcheck.verdict.notices import warnings_for


@pytest.mark.parametrize("lots", [(20,), (12, 8)])
@pytest.mark.parametrize("n_noisy", [0, 1, 2])
def test_noisy_samples_are_outliers_and_in_no_reference(lots, n_noisy):
    batch = simulate_batch(lots, seed=0, noise=np.where(np.arange(20) < n_noisy, 0.4, 0.05))
    result = check_batch(batch.counts, batch.panel, n_bootstrap=99)
    outliers = result.samples[result.samples["status"] == "outlier"]
    assert list(outliers.index) == list(batch.counts)[:n_noisy]
    assert all("times the usual noise" in reason for reason in outliers["reason"])
    assert result.samples["group"].tolist()[n_noisy:] == batch.lots.tolist()[n_noisy:]
    assert set(result.samples["reference"].sum()) == set(batch.counts) - set(outliers.index)
    told = [name for x in result.notices if x.kind == "damaged" for name in x.samples]
    assert told == list(outliers.index)


def test_an_outlier_has_its_nearest_group():
    for seed in range(4):
        batch = simulate_batch((12, 8), seed=seed, noise=np.where(np.arange(20) < 1, 0.4, 0.05))
        outlier = check_batch(batch.counts, batch.panel, n_bootstrap=99).samples.iloc[0]
        assert outlier["confidence"] >= 0.5  # below a half, another group is nearer


def test_lost_amplicons_do_not_make_a_sample_look_quiet():
    counts = simulate_batch((20,), seed=0).counts
    patchy = counts.assign(sim01=counts["sim01"] * (np.arange(200) >= 70))
    before, after = (check_batch(each).samples["noise"]["sim01"] for each in (counts, patchy))
    assert after > 0.8 * before


def test_references_are_of_the_same_lot_and_a_small_one_is_flagged():
    batch = simulate_batch((12, 4), seed=0)
    result = check_batch(batch.counts, batch.panel)
    for name, lot in batch.lots.items():
        reference = result.samples.loc[name, "reference"]
        assert len(reference) >= 3
        assert set(reference) <= set(batch.lots.index[batch.lots == lot]) - {name}
    for group in result.groups:
        assert result.samples.loc[group["reference"], "noise"].is_monotonic_increasing
    assert [group["too_small"] for group in result.groups] == [False, True]
    assert len(result.warnings) == 1 and "Group 1" in result.warnings[0]


def test_the_threshold_parts_minor_from_heterogeneous():
    counts = simulate_batch(seed=0).counts
    effect = check_batch(counts).effect_size
    below, above = (check_batch(counts, min_effect=effect * f) for f in (0.99, 1.01))
    assert (below.verdict, above.verdict) == ("heterogeneous", "minor")
    assert [len(result.groups[0]["reference"]) for result in (below, above)] == [10, 20]


def test_confidence_falls_to_a_half_between_two_groups():
    noise = np.array([[1, 3], [1, 2.5], [1, 3.5], [2, 2], [3, 1], [2.5, 1], [3.5, 1]])
    sure = confidence(noise, np.array([0, 0, 0, 0, 1, 1, 1]))
    assert sure[3] == 0.5 and np.delete(sure, 3).min() > 0.99


def test_a_blend_of_two_lots_does_not_hide_them():
    counts = simulate_batch(seed=0).counts
    blend = np.sqrt(counts["sim01"] * counts["sim20"])
    assert check_batch(counts.assign(blend=blend)).verdict == "heterogeneous"


def test_the_amplicon_that_differs_most_is_the_first_driver():
    batch = simulate_batch((12, 8), seed=0, lot_effect=0.12)
    batch.counts.iloc[60, 12:] *= 2
    first = check_batch(batch.counts, batch.panel).drivers[0]
    assert (first["amplicon"], first["gene"], first["highest_in"]) == ("amp0061", "GENE3", 1)


def test_only_the_factor_behind_the_groups_matches():
    batch = simulate_batch(seed=0)
    sheet = pd.DataFrame({"operator": ["x", "y"] * 10, "lot": batch.lots, "site": "here"})
    factors = check_batch(batch.counts, metadata=sheet.iloc[:1:-1]).factors
    found = [(each["factor"], each["matches"], each["n_samples"]) for each in factors]
    assert found == [("lot", True, 18), ("operator", False, 18), ("site", False, 18)]
    assert factors[0]["agreement"] == 1 and factors[2]["p_value"] is None


def test_scattered_dropouts_make_an_outlier_but_one_deletion_does_not():
    counts = simulate_batch((20,), seed=0).counts
    counts.iloc[::10, 0] = counts.iloc[40:60, 1] = 0
    samples = check_batch(counts).samples
    assert samples["status"].tolist()[:2] == ["outlier", "ok"]
    assert "short or weak calls" in samples["reason"].iloc[0]


def test_calls_of_opposite_types_at_one_locus_both_keep_their_filter_and_warning():
    copies = np.full((200, 30), 2.0)
    copies[55:65, 20:25], copies[55:65, 25:] = 1, 3.2
    batch = simulate_batch((20, 5, 5), seed=3, copies=copies)
    result = check_batch(batch.counts, batch.panel, n_bootstrap=20)
    calls = result.calls.query("n_targets > 4")
    assert calls["type"].nunique() == 2 and calls["filter"].str.contains("group_wide").all()
    for name in batch.counts:
        warned = any("group or run" in text for text in warnings_for(name, result.notices))
        assert warned == (name in set(calls["sample"]))
