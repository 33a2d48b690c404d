"""What a PASS call is worth: lots, events, overlapping targets and real batch effects."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck_book.datasets.panels import load_panel
from batchcheck_book.studies import calls as study

LOCUS = slice(55, 61)


def quick(counts, panel=None, **settings):
    return check_batch(counts, panel, n_bootstrap=20, **settings)


def counts_with(*events, lots=(24,), n_targets=150, seed=0):
    copies = np.full((n_targets, sum(lots)), 2.0)
    for rows, samples, numbers in events:
        copies[rows, samples] = numbers
    return simulate_batch(lots, n_targets, seed=seed, copies=copies, depth=1500).counts


def at_locus(result):
    return result.calls[
        result.calls["first_target"].le("amp0061") & result.calls["last_target"].ge("amp0056")
    ]


@pytest.mark.parametrize("copies", [0, 1, 3, 4])
def test_what_every_new_sample_has_is_neither_passed_nor_cleared(copies):
    counts = counts_with((LOCUS, slice(8), copies), (slice(100, 104), 0, 1))
    result = quick(counts, normals=list(counts)[8:])
    assert len(at_locus(result)) == 8
    assert at_locus(result)["filter"].str.contains("group_wide").all()
    assert result.blind.iloc[LOCUS, :8].all(axis=None)
    assert not result.sensitivity.iloc[LOCUS, :8].any(axis=None)
    assert result.calls.query("first_target == 'amp0101'")["filter"].tolist() == ["PASS"]


def test_a_referral_batch_passes_because_some_are_no_carriers():
    counts = counts_with((LOCUS, slice(10), 1))
    assert at_locus(quick(counts, normals=list(counts)[12:]))["filter"].tolist() == ["PASS"] * 10


@pytest.mark.parametrize(("size", "named"), [(3, False), (5, True)])
def test_a_family_that_is_the_whole_run_passes(size, named):
    counts = counts_with((LOCUS, slice(size), 1))
    sheet = pd.DataFrame({"family": ["F"] * size + list(counts)[size:]}, counts.columns)
    result = quick(counts, normals=list(counts)[size:], metadata=sheet if named else None)
    assert at_locus(result)["filter"].tolist() == ["PASS"] * size


@pytest.mark.parametrize("seed", range(2))
def test_opposite_shifts_of_two_lots_are_both_filtered(seed):
    shifts = (LOCUS, slice(20, 25), 1), (LOCUS, slice(25, 30), 3)
    calls = at_locus(quick(counts_with(*shifts, lots=(20, 5, 5), seed=seed)))
    assert calls["type"].nunique() == 2 and calls["filter"].str.contains("group_wide").all()


def test_the_levels_of_one_cnv_are_one_event_and_no_mosaic():
    levels = np.repeat([1.5, 1, 2, 1, 1.5], [8, 4, 1, 4, 8])
    calls = quick(counts_with((slice(40, 65), 0, levels), (slice(90, 96), 0, 1))).calls
    assert len(calls) >= 4 and calls["mosaic_fraction"].isna().all()
    assert calls["event"].tolist() == [1] * (len(calls) - 1) + [2]


def placed(counts, starts, chroms):
    panel = {"chrom": chroms, "start": starts, "end": starts + 150}
    return pd.DataFrame(panel, counts.index)


def test_a_mosaic_trisomy_on_a_sparse_panel_is_one_event_in_a_sound_sample():
    rows = np.arange(600)
    counts = counts_with((slice(120, 240), 0, 2.6), lots=(12,), n_targets=600)
    starts = rows % 120 // 8 * 6_000_000 + rows % 8 * 2000
    result = quick(counts, placed(counts, starts, (rows // 120 + 1).astype(str)))
    own = result.calls.query("sample == 'sim01' and filter == 'PASS'")
    assert own["n_targets"].sum() >= 104 and own["event"].nunique() == 1


def test_an_exon_that_is_listed_five_times_is_one_observation():
    counts = simulate_batch((16,), 100, seed=0, depth=200).counts
    rows = np.repeat(np.arange(100), np.tile([1, 1, 5], 34)[:100])
    listed = counts.iloc[rows].set_axis([f"t{k}" for k in range(len(rows))])
    listed += np.random.default_rng(0).poisson(0.01 * listed)
    assert len(quick(listed, placed(listed, 2000 * rows, "1")).calls) <= 1
    assert len(quick(listed, placed(listed, 2000 * np.arange(len(rows)), "1")).calls) >= 5


def test_an_amplification_passes_where_the_normal_level_is_in_doubt():
    gains = (LOCUS, slice(1, 10), np.linspace(2.7, 2.9, 9))
    calls = at_locus(quick(counts_with((LOCUS, 0, 40), gains)))
    assert calls["filter"].iloc[0] == "PASS" and calls["copy_number"].iloc[0] > 25
    assert calls["filter"].str.contains("normal_in_doubt").any()


def test_a_carrier_among_three_alike_libraries_is_not_damaged(real_data):
    trial = study.brca("lotA1")
    result = quick(trial.counts.filter(regex="BRCNV2|TV3|TV12|TV14"), trial.panel)
    assert result.calls.query("sample == 'BRCNV2_lotA1'")["filter"].tolist() == ["PASS"]


def test_in_thalassemia_bias_does_not_pass_and_the_common_deletion_is_one_event(real_data):
    panel = load_panel("thalassemia")
    targets, laboratory_a = panel.counts.index, panel.counts.columns[:57]
    calls = quick(panel.counts, panel.annotation).calls.query("filter == 'PASS'")
    first, last = (targets.get_indexer(calls[end]) for end in ("first_target", "last_target"))
    calls = calls.assign(first=first, last=last, in_a=calls["sample"].isin(laboratory_a))
    beta = calls["first_target"].str.startswith("b")
    assert len(calls[beta].query("not in_a and type == 'deletion' and n_targets > 20")) <= 1
    assert len(calls[~beta].query("not in_a and type == 'duplication' and n_targets > 6")) <= 5

    between = np.flatnonzero(targets.str.contains("HBA2-HBA1"))[1]
    losses = calls[~beta].query("in_a and type == 'deletion'")
    carriers = losses.query(f"first <= {between} <= last and n_targets < 15 and copy_number > 0.5")
    own = losses[losses["sample"].isin(carriers["sample"])].groupby("sample")
    assert own.ngroups >= 28 and own["event"].nunique().eq(1).mean() >= 0.9
    assert own["last"].max().ge(np.flatnonzero(targets.str.startswith("sq39"))[0]).mean() <= 0.1
