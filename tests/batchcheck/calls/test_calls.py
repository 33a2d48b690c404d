"""Calls, blind spots and doubtful loci, against planted and known CNVs."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck_book.datasets.panels import load_panel
from batchcheck_book.studies import calls as study


def quick(counts, panel=None, **settings):
    return check_batch(counts, panel, n_bootstrap=20, **settings)


def planted(rows, carriers, copies, lots=(20,)):
    table = np.full((200, sum(lots)), 2.0)
    table[rows, carriers] = copies
    return simulate_batch(lots, seed=0, copies=table)


@pytest.mark.parametrize("copies", [0, 1, 1.4, 2.6, 3, 4, 12])
def test_a_cnv_is_called_at_its_level_in_its_carriers_alone(copies):
    batch = planted(slice(55, 70), slice(3), copies, lots=(14, 6))
    calls = quick(batch.counts, batch.panel).calls
    assert calls["sample"].tolist() == ["sim01", "sim02", "sim03"]
    assert set(calls["type"]) == {"deletion" if copies < 2 else "duplication"}
    assert calls["copy_number"].to_numpy() == pytest.approx(copies, rel=0.1, abs=0.1)
    assert calls["n_targets"].between(14, 16).all() and calls["shared_by"].eq(2).all()
    assert calls["genes"].tolist() == [["GENE3"]] * 3


def test_batches_without_cnvs_have_next_to_no_calls():
    batches = (simulate_batch((20,), seed=seed).counts for seed in range(10))
    assert sum(len(quick(counts).calls) for counts in batches) <= 4  # in 200 samples


@pytest.mark.parametrize(("carriers", "warned"), [(slice(12, 20), True), (slice(10, 14), False)])
def test_a_call_that_follows_a_group_is_said_to_be_perhaps_its_lot(carriers, warned):
    result = quick(planted(slice(55, 60), carriers, 1, lots=(12, 8)).counts)
    assert result.calls["first_target"].eq("amp0056").sum() >= 4
    assert any("its lot or run" in text and "amp0056" in text for text in result.warnings) == warned


def test_controls_put_a_cnv_over_most_of_the_panel_on_the_right_side():
    batch = planted(slice(0, 120), 0, 3)
    anchored = quick(batch.counts, batch.panel.assign(control=np.arange(200) >= 185))
    assert set(anchored.calls["type"]) == {"duplication"} and not anchored.warnings
    assert anchored.calls["n_targets"].sum() == 120
    adrift = quick(batch.counts, batch.panel)
    assert "could be a duplication of the other" in adrift.warnings[0]
    assert set(adrift.calls["filter"]) == {"unanchored"}


def test_one_x_is_normal_in_a_man_and_a_deletion_in_a_woman():
    copies = np.full((200, 20), 2.0)
    copies[160:, :10] = 1
    copies[170:176, 0], copies[180:186, 19] = 2, 1
    batch = simulate_batch((20,), seed=0, copies=copies)
    start = 10_000_000 + 1000 * np.arange(200)
    panel = batch.panel.assign(chrom=["1"] * 160 + ["X"] * 40, start=start, end=start + 100)
    calls = quick(batch.counts, panel).calls
    assert calls[["sample", "type", "normal_copies"]].to_numpy().tolist() == [
        ["sim01", "duplication", 1],
        ["sim20", "deletion", 2],
    ]


def test_a_deletion_in_the_majority_is_doubted_until_normals_are_named():
    counts = planted(slice(55, 70), slice(15), 1).counts
    doubting = quick(counts)
    assert [locus["first_target"] for locus in doubting.ambiguous] == ["amp0056"]
    assert any(x.kind == "normal_in_doubt" and "--normals" in x.text() for x in doubting.notices)
    assert doubting.calls["filter"].eq("normal_in_doubt").all()
    assert doubting.blind.iloc[55:70].to_numpy().all()
    # Two other samples of the same run have two copies, so the run is not the cause.
    told = quick(counts, normals=list(counts)[17:])
    assert told.calls.query("type == 'deletion'")["sample"].tolist() == list(counts)[:15]
    assert not told.ambiguous and told.calls["filter"].eq("PASS").all()


def test_samples_of_one_patient_do_not_hide_their_deletion_of_one_target():
    counts = planted(80, slice(4), 1).counts
    sheet = pd.DataFrame({"patient": ["P"] * 4 + list(counts)[4:]}, counts.columns)
    result = quick(counts, metadata=sheet)
    assert result.calls["sample"].tolist() == list(counts)[:4]
    assert not set(result.samples["reference"][:4].sum()) & set(list(counts)[:4])


def test_the_stated_sensitivity_is_the_measured_one_in_runs_that_were_set_aside(real_data):
    deletions = study.sensitivity_study(3, seed=0)
    bands = deletions.groupby(pd.cut(deletions["stated"], [-1, 0.5, 0.8, 0.95, 1]))
    means, sizes = bands[["stated", "found"]].mean(), bands.size()
    error = np.sqrt(means["stated"] * (1 - means["stated"]) / sizes)
    assert sizes.min() >= 25 and means["found"].iloc[-1] >= 0.95
    assert ((means["stated"] - means["found"]).abs() < np.maximum(0.1, 2 * error)).all()


def test_real_deletions_as_long_as_the_resolution_are_found_nine_times_in_ten(real_data):
    deletions = study.resolution_study(6, seed=0)
    assert deletions["targets"].median() <= 2 and deletions["found"].mean() >= 0.87


def test_tumours_give_twice_as_many_known_events_as_exomedepth_for_its_other_calls(real_data):
    matrices = study.trials([name for name in study.BATCHES if "tumour" in name], seed=0)
    theirs = study.exomedepth_scores().loc[list(matrices)]
    calls = {key: study.our_calls(trial) for key, trial in matrices.items()}
    ours = study.scores(matrices, calls, theirs["other"].sum())
    assert ours["found"].sum() >= 2 * theirs["found"].sum()


def test_spiked_events_are_missed_half_as_often_as_by_exomedepth(real_data):
    matrices = study.trials([name for name in study.BATCHES if "tumour" not in name], seed=0)
    ours = study.scores(matrices, {key: study.our_calls(t) for key, t in matrices.items()})
    theirs = study.exomedepth_scores().loc[ours.index]
    spikes = ours.index.get_level_values("spike") != study.AS_SEQUENCED
    missed = [(table["events"] - table["found"])[spikes].sum() for table in (ours, theirs)]
    assert missed[0] - ours["found_filtered"][spikes].sum() <= missed[1] / 2
    assert missed[0] <= 0.55 * missed[1]  # by PASS calls alone


@pytest.mark.parametrize("part", ["", "lotA1", "lotA2", "lotB1"])
def test_every_brca_event_is_called_and_survives_its_list(real_data, part):
    trial = study.brca(part)
    result = quick(trial.counts, trial.panel)
    assert study.score(trial, result.calls)["found"] == len(trial.truth)
    depths = trial.counts / trial.counts.median()
    for name, first, last, kind in trial.truth.itertuples(index=False):
        sample = result.samples.loc[name]
        ratios = depths[name] / depths[sample["reference"]].mean(axis=1)
        ratio = ratios[first:last].median() / ratios[trial.panel["control"]].median()
        assert ratio < 0.7 if kind == "deletion" else ratio > 1.3
        assert sample["status"] == "ok" and sample["fits"]


@pytest.mark.parametrize("n_normals", [0, 4])
def test_the_common_thalassemia_deletion_is_genotyped(real_data, n_normals):
    panel = load_panel("thalassemia")
    counts = panel.counts.iloc[:, :57]
    calls = quick(counts, panel.annotation, normals=list(counts)[:n_normals] or None).calls
    first, last = (counts.index.get_indexer(calls[end]) for end in ("first_target", "last_target"))
    between = np.flatnonzero(counts.index.str.contains("HBA2-HBA1"))
    covering = calls[(first <= between.min()) & (last >= between.max())]
    assert covering["type"].eq("deletion").sum() >= 40
    # The paper's appendix has five homozygous samples. The first four samples are controls.
    assert covering["copy_number"].round().eq(0).sum() == 5
    in_controls = covering["sample"].isin(counts.columns[:4])
    assert covering.loc[in_controls, "copy_number"].round().eq(2).all()


@pytest.mark.parametrize("left_out", ["BRCNV4_lotA1", "BRCNV1_lotB1"])
def test_a_whole_gene_event_stays_on_its_gene(real_data, left_out):
    trial = study.brca()
    calls = quick(trial.counts.drop(columns=left_out), trial.panel).calls
    long = calls[calls["sample"].str.startswith("BRCNV3") & (calls["n_targets"] > 50)]
    assert long["type"].tolist() == ["duplication"] * 3
    assert long["first_target"].str.contains("BRCA2").all()


def test_a_whole_gene_event_stays_on_its_gene_in_batches_of_eight(real_data):
    trial, rng, wrong = study.brca(), np.random.default_rng(0), 0
    for _ in range(30):
        calls = quick(trial.counts.sample(8, axis=1, random_state=rng), trial.panel).calls
        long = calls[calls["sample"].str.match("BRCNV[34]") & (calls["n_targets"] > 56)]
        wrong += long["first_target"].str.contains("BRCA1").any()
    assert wrong <= 1


@pytest.mark.parametrize("noise", [0.003, 0.01, 0.03, 0.06])
def test_one_target_is_never_certain_and_several_score_higher(noise):
    copies = np.full((100, 20), 2.0)
    copies[20, 0] = copies[60:64, 1] = 1
    counts = simulate_batch((20,), 100, seed=0, noise=noise, depth=50_000, copies=copies).counts
    lone, several = quick(counts).calls["score"]
    assert lone < min(12, several)


def test_a_single_normal_does_not_turn_a_deletion_into_noise():
    # The normal's residuals mirror the sample's, so they could pass for that target's noise.
    for seed in range(5):
        copies = np.full((100, 2), 2.0)
        copies[40, 0] = 1
        counts = simulate_batch((2,), 100, seed=seed, noise=0.03, depth=5000, copies=copies).counts
        calls = check_batch(counts, normals=["sim02"]).calls
        assert ["sim01", "amp0041"] in calls[["sample", "first_target"]].to_numpy().tolist()
