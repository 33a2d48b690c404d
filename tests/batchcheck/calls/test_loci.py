"""The copy number at common, shared, nested and biased loci, in simulated batches."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.quality import quality_control
from batchcheck.counts.reruns import find_reruns
from batchcheck.counts.simulate import simulate_batch
from batchcheck.files import read_counts, read_panel
from batchcheck.fit.batch import fit_batch
from batchcheck.report.outputs.vcf import calls_vcf

N_TARGETS, N_SAMPLES = 150, 24


def batch_with(*events, **settings):
    copies = np.full((N_TARGETS, N_SAMPLES), 2.0)
    for rows, samples, numbers in events:
        copies[rows, samples] = numbers
    return simulate_batch((N_SAMPLES,), N_TARGETS, copies=copies, **{"seed": 0} | settings).counts


def quick(counts, panel=None, **settings):
    return check_batch(counts, panel, n_bootstrap=20, **settings)


def copies_at(result, counts, row):
    calls = result.calls
    first = counts.index.get_indexer(calls["first_target"])
    covering = calls[(first <= row) & (row < first + calls["n_targets"])]
    return covering.set_index("sample")["copy_number"].reindex(counts.columns, fill_value=2)


@pytest.mark.parametrize("with_normals", [False, True])
@pytest.mark.parametrize(
    "genotypes", [(2, 10, 12), (6, 12, 6), (13, 9, 2), (18, 6, 0), (0, 0, 6, 12, 6)]
)
def test_a_common_cnv_is_genotyped_even_among_the_normals(genotypes, with_normals):
    truth = np.random.default_rng(0).permutation(np.repeat(range(len(genotypes)), genotypes))
    counts = batch_with((slice(60, 65), slice(None), truth))
    result = quick(counts, normals=list(counts)[:20] if with_normals else None)
    assert copies_at(result, counts, 62).round().tolist() == truth.tolist()


def test_losses_on_a_mans_x_do_not_make_the_rest_carriers():
    counts = batch_with((slice(120, None), slice(20), 1), (slice(130, 135), slice(8), 0))
    start = 10_000_000 + 1000 * np.arange(N_TARGETS)
    panel = pd.DataFrame({"chrom": ["1"] * 120 + ["X"] * 30, "start": start, "end": start + 99})
    calls = quick(counts, panel.set_axis(counts.index)).calls
    assert calls["sample"].tolist() == list(counts)[:8] and calls["copy_number"].eq(0).all()


def test_noise_and_impure_tumours_are_not_genotyped():
    purities = np.random.default_rng(0).uniform(0, 1, N_SAMPLES) ** 3
    for gains in (0, 4 * purities):
        batch = quality_control(batch_with((slice(50, 75), slice(None), 2 + gains), noise=0.15))
        assert not fit_batch(batch, ~np.eye(N_SAMPLES, dtype=bool)).genotyped.size


def test_fellow_carriers_do_not_hide_a_deletion_of_one_target():
    counts = batch_with((80, slice(4), 1))
    assert quick(counts).calls["sample"].tolist() == list(counts)[:4]


@pytest.mark.parametrize("levels", [(1, 0, 1), (3, 50, 3), (20, 60, 20), (1, 1, 1)])
def test_a_call_has_one_level(levels):
    counts = batch_with((slice(50, 65), 0, np.repeat(levels, 5)))
    genes = pd.DataFrame({"gene": [f"G{row // 5}" for row in range(N_TARGETS)]}, counts.index)
    found = quick(counts, genes).calls.query("sample == 'sim01'")["copy_number"].tolist()
    assert found == pytest.approx(levels if len(set(levels)) > 1 else [1], rel=0.15, abs=0.1)


def test_a_call_ends_at_the_greatest_end_of_its_targets():
    counts = batch_with((slice(50, 53), 0, 1))
    start = 1000 * np.arange(N_TARGETS)
    panel = pd.DataFrame({"chrom": "1", "start": start, "end": start + 100}, counts.index)
    panel.iloc[51, 2] = 52_900
    assert quick(counts, panel).calls["end"].tolist() == [52_900]


def test_only_a_mosaic_has_a_fraction():
    counts = batch_with(*((slice(20 * k, 20 * k + 15), k, n) for k, n in enumerate((1.4, 1, 3, 0))))
    fractions = quick(counts).calls["mosaic_fraction"].tolist()
    assert fractions == pytest.approx([0.6, np.nan, np.nan, np.nan], abs=0.06, nan_ok=True)


def test_controls_show_the_loss_of_all_the_other_targets():
    counts = batch_with((slice(10, None), 0, 1))
    calls = quick(counts, pd.DataFrame({"control": np.arange(N_TARGETS) < 10}, counts.index)).calls
    assert calls[["type", "n_targets", "filter"]].to_numpy().tolist() == [["deletion", 140, "PASS"]]


def test_an_amplification_is_trusted_in_a_sample_whose_other_calls_are_not():
    counts = batch_with((slice(0, 60), 0, 1), (slice(120, 135), 0, 30))
    calls = quick(counts).calls.query("sample == 'sim01'")
    assert calls["filter"].tolist() == ["unanchored", "PASS"]


def test_a_call_in_doubt_does_not_pass_in_the_vcf():
    counts = batch_with((slice(55, 70), slice(18), 1))
    start = 1000 * np.arange(N_TARGETS)
    panel = pd.DataFrame({"chrom": "1", "start": start, "end": start + 100}, counts.index)
    lines = calls_vcf(quick(counts, panel).to_dict()["calls"], list(counts), ["1"]).splitlines()
    assert {line.split("\t")[6] for line in lines if line[0] != "#"} == {"normal_in_doubt"}


def test_a_rerun_is_named_and_does_not_hide_a_deletion():
    counts = batch_with((80, 0, 1), noise=0.08)
    counts["again"] = np.random.default_rng(0).poisson(0.7 * counts["sim01"])
    result = quick(counts)
    assert [x.samples for x in result.notices if x.kind == "reruns"] == [["sim01", "again"]]
    assert copies_at(result, counts, 80)[["sim01", "again"]].round().eq(1).all()
    assert "again" not in result.samples.loc["sim01", "reference"]


@pytest.mark.parametrize("noise", [0, 0.02, 0.1])
def test_independent_libraries_are_no_reruns_even_with_a_shared_cnv(noise):
    for seed in range(10):
        counts = batch_with((slice(50), slice(2), 1), noise=noise, seed=seed)
        assert not find_reruns(quality_control(counts)).any()


def gc_biased():
    rng = np.random.default_rng(0)
    gc = np.repeat([0.4, 0.45, 0.68, 0.5, 0.35, 0.47], 25) + rng.normal(0, 0.03, N_TARGETS)
    counts = batch_with((slice(50, 75), 1, 3))
    counts["sim01"] = rng.poisson(counts["sim01"] * np.exp(-12 * np.maximum(gc - 0.45, 0) ** 2))
    return counts, pd.DataFrame({"gc": gc.round(3)}, counts.index)


@pytest.mark.parametrize("scale", [1, 100])
def test_gc_bias_makes_no_call_and_a_gain_of_the_richest_gene_remains(scale):
    counts, panel = gc_biased()
    assert "sim01" in set(quick(counts).calls["sample"])
    calls = quick(counts, scale * panel).calls.query("sample in ['sim01', 'sim02']")
    assert calls[["sample", "n_targets"]].to_numpy().tolist() == [["sim02", 25]]
    assert calls["copy_number"].item() == pytest.approx(3, abs=0.2)


def test_gc_is_read_from_a_panel_and_from_the_counts(tmp_path):
    counts, panel = gc_biased()
    titled = (100 * panel).round(1).rename(columns={"gc": "GC %"})
    titled.to_csv(tmp_path / "panel.csv")
    titled.join(counts).to_csv(tmp_path / "counts.csv")
    in_panel, _ = read_panel(tmp_path / "panel.csv", counts.index)
    for read in (in_panel, read_counts([tmp_path / "counts.csv"]).panel):
        gc = quality_control(counts, read).targets["gc"]
        assert gc.to_numpy() == pytest.approx(panel["gc"].to_numpy())


@pytest.mark.parametrize("cell", [250, -1, "high"])
def test_a_gc_column_that_is_no_share_is_set_aside_with_a_warning(cell):
    counts, panel = gc_biased()
    panel = panel.astype(object)
    panel.iloc[3, 0] = cell
    batch = quality_control(counts, panel)
    assert batch.targets["gc"].isna().all() and f"amp0004 has {cell}" in batch.notes[0]


def test_nine_in_ten_deletions_at_the_resolution_are_found():
    settings = {"noise": 0.2, "depth": 100}
    length = int(quick(batch_with(**settings)).samples["resolution"].median())

    def share_found(length):
        events = [(slice(6 * k, 6 * k + length), k, 1) for k in range(N_SAMPLES)]
        batches = [batch_with(*events, seed=seed, **settings) for seed in range(3)]
        return np.mean([quick(x).samples["n_calls"].gt(0).mean() for x in batches])

    assert length > 2 and share_found(length) >= 0.85 > share_found(length - 2)
