"""The lists, their expected false targets and the advice, on simulated and real batches."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import InputError, check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.files import read_counts
from batchcheck.report.mixing import measures
from batchcheck_book.datasets.cohorts import load_batches, load_centres, load_exomes
from batchcheck_book.datasets.registry import fetch
from batchcheck_book.studies import references


def plain_ratios(counts, lists):
    """The plain caller, written apart from the library's."""
    depths = counts / counts.median()
    ratios = pd.DataFrame(
        {name: depths[name] / depths[lists[name]].mean(axis=1) for name in counts}
    )
    return ratios / ratios.median()


def called(counts, lists):
    ratios = plain_ratios(counts, lists).to_numpy()
    return np.mean((ratios < 0.7) | (ratios > 1.3))


def says_one_reference(result):
    return "one reference will do" in " ".join(result.advice).lower()


def test_a_common_deletion_survives_our_lists_but_not_correlation():
    counts = simulate_batch((40,), seed=0).counts
    deleted = references.common_deletion(counts.shape, np.random.default_rng(0))
    counts = references.spiked(counts, deleted)
    ours, theirs = (
        (plain_ratios(counts, choose(counts)).to_numpy()[deleted] < 0.7).mean()
        for choose in (references.matched, references.most_correlated)
    )
    assert ours > 0.95 and theirs < 0.3


def test_the_expected_false_targets_hold_in_a_repeat_that_did_not_choose_the_lists():
    """On pure noise, lists chosen by correlation flatter themselves, and ours must not."""
    both = simulate_batch((40,), 120, seed=0, noise=0.2).counts
    first, repeat = both.iloc[:60], both.iloc[60:]
    result = check_batch(first)
    lists, expected = result.samples["reference"], result.false_targets["matched"]
    # The two halves are not equally noisy, so each is measured against its own pool.
    in_repeat = called(repeat, lists) / called(repeat, references.pooled(repeat))
    assert expected / result.false_targets["pooled"] == pytest.approx(in_repeat, rel=0.1)
    assert called(first, lists) == pytest.approx(expected, rel=0.1)
    assert called(first, references.most_correlated(first)) < called(first, lists)


def test_lists_stay_long_among_many_calls_and_protect_the_foremost():
    rng, copies = np.random.default_rng(0), np.full((6000, 24), 2.0)
    for start in range(100, 6000, 60):
        copies[start : start + 8, rng.choice(24, 4, replace=False)] = 1
    copies[10:50, :2] = 1
    counts = simulate_batch((24,), 6000, seed=0, copies=copies, noise=0.13, gc_bias=0.05).counts
    result = check_batch(counts, n_bootstrap=20)
    lists, calls = result.samples["reference"], result.calls
    assert result.samples["n_calls"].median() > 10 and lists.map(len).median() >= 8
    assert "sim02" not in lists["sim01"] and "sim01" not in lists["sim02"]
    middles = counts.index.get_indexer(calls["first_target"]) + calls["n_targets"] // 2
    carried = [
        (copies[middle, counts.columns.isin(lists[name])] == 1).any()
        for name, middle in zip(calls["sample"], middles, strict=True)
    ]
    assert np.mean(calls["carriers_listed"].gt(0) == carried) > 0.9
    (notice,) = (notice for notice in result.notices if notice.kind == "carriers_listed")
    assert len(notice.loci) == calls["carriers_listed"].gt(0).sum()


@pytest.mark.parametrize("method", ["combined", "paper"])
def test_smooth_drift_needs_lists_and_a_clean_batch_does_not(method):
    clean, drifting = (
        check_batch(simulate_batch((30,), seed=1, gc_bias=bias).counts, method=method)
        for bias in (0.02, 0.25)
    )
    assert says_one_reference(clean) == (clean.verdict != "heterogeneous")
    assert not says_one_reference(drifting)
    assert drifting.false_targets["matched"] < 0.5 * drifting.false_targets["pooled"]


def test_a_minority_of_targets_far_off_matters_unless_a_threshold_is_given():
    counts = simulate_batch((20,), seed=0).counts.astype(float)
    counts.iloc[::14, 12:] *= 0.4
    result = check_batch(counts)
    assert result.verdict == "heterogeneous" and result.effect_size < 1.5
    assert check_batch(counts, min_effect=2).verdict == "minor"


@pytest.mark.parametrize(("bias", "verdict"), [(0.1, "minor"), (0.22, "heterogeneous")])
def test_a_gc_bias_matters_once_it_gives_false_targets(bias, verdict):
    counts = simulate_batch((24,), 240, seed=0, noise=0.12).counts.astype(float)
    gc = np.random.default_rng(0).standard_normal(240)
    counts.iloc[:, :10] *= np.exp(bias * gc)[:, None]
    result = check_batch(counts)
    assert result.verdict == verdict and result.effect_size < 2


def test_clean_samples_fit():
    batches = [simulate_batch((20,), seed=s, noise=0.05 + s % 3 * 0.04) for s in range(15)]
    fits = pd.concat(check_batch(b.counts, n_bootstrap=20).samples["fits"] for b in batches)
    assert fits.mean() >= 0.98


@pytest.mark.parametrize("n_normals", [3, 20])
def test_a_single_new_sample_is_judged_against_the_normals(n_normals):
    counts = simulate_batch((21, 1), seed=0).counts
    normals = list(counts)[:n_normals]
    for name, fits in (("sim21", True), ("sim22", False)):
        result = check_batch(counts[[*normals, name]], normals=normals)
        assert result.samples.loc[name, "fits"] == fits


def test_a_large_batch_runs_fewer_replicates_unless_told():
    counts = simulate_batch((120, 100), 30, seed=0).counts
    default, told = check_batch(counts), check_batch(counts, n_bootstrap=300)
    assert (default.p_value, told.p_value) == (1 / 201, 1 / 301)
    assert default.settings["n_bootstrap"] == 200 and "200 replicates" in measures(default)


def test_a_batch_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match=r"limit is 10,000 samples.*in parts"):
        check_batch(pd.DataFrame(np.ones((10, 10_001))))


@pytest.mark.parametrize("n_old", [6, 7])
@pytest.mark.parametrize("method", ["combined", "paper"])
def test_two_panel_designs_are_named_and_never_pooled(n_old, method):
    # With seven of twelve on the old design, the new one's own targets have a median of zero.
    counts = simulate_batch((12,), 110, seed=0, depth=800).counts
    is_old = np.random.default_rng(0).permutation(12) < n_old
    counts.iloc[90:, is_old] = counts.iloc[70:90, ~is_old] = 0
    result = check_batch(counts, method=method)
    assert "panel designs" in result.warnings[0] and not says_one_reference(result)
    design = pd.Series(is_old, counts.columns)
    for name, members in result.samples["reference"].items():
        assert set(design[members]) == {design[name]}


def test_real_batches_have_fewer_false_targets_than_pooled_and_about_the_forecast(real_data):
    for counts in map(references.deep_part, load_batches().values()):
        result = check_batch(counts, n_bootstrap=20)
        ours = called(counts, result.samples["reference"])
        assert ours < called(counts, references.pooled(counts))
        assert 1 / 1.5 < result.false_targets["matched"] / ours < 1.5


def test_the_tumour_runs_are_two_groups(real_data):
    result = check_batch(load_batches()["Tumour runs"])
    assert result.verdict == "heterogeneous" and len(result.groups) == 2


def test_exomes_stay_with_their_centre(real_data):
    samples = check_batch(load_exomes(), n_bootstrap=20).samples.query("status != 'failed'")
    centre = load_centres()[samples.index]
    assert (centre.groupby(samples["group"]).nunique() == 1).all()
    pairs = samples["reference"].explode()
    own = pd.Series(centre[pairs].to_numpy() == centre[pairs.index].to_numpy())
    assert own.groupby(centre[pairs.index].to_numpy()).mean().min() >= 0.99


def test_a_list_is_short_only_where_its_group_has_no_more_to_offer(real_data):
    samples = check_batch(read_counts([fetch("cohorts/DATA.RD.txt")]).counts).samples
    assert samples["group"].value_counts().min() > 3
    assert samples["reference"].map(len).min() >= 3
    # One centre's samples all read high at three targets, which must not send their lists abroad.
    pairs = samples["reference"].explode()
    assert samples["group"][pairs].tolist() == samples["group"][pairs.index].tolist()
    small = check_batch(simulate_batch((17, 3), seed=0).counts).samples["reference"]
    assert sorted(small["sim20"]) == ["sim18", "sim19"]
