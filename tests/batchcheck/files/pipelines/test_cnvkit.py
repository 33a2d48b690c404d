"""What `cnvkit.py batch` leaves in its folder. Only the .targetcoverage.cnn files are wanted."""

import numpy as np
import pandas as pd
import pytest

from batchcheck.files import read_counts


def bins(run, depth):
    table = run.bed.rename(columns={"chrom": "chromosome"})
    log2 = np.log2(depth.where(depth > 0)).fillna(-20)  # CNVkit's stand-in for no reads
    return table.assign(depth=depth, log2=log2.round(5))


def antitargets(run, sample):
    """Wide bins between the targets, which only stray reads reach."""
    table = bins(run, run.depth[sample] / 500)[::3]
    return table.assign(start=table["end"] + 500, end=table["end"] + 1500, gene="Antitarget")


def all_bins(run, sample):
    table = pd.concat([bins(run, run.depth[sample]), antitargets(run, sample)])
    return table.sort_values("start", ignore_index=True)


def ratios(table):
    return table.assign(log2=(table["log2"] - table["log2"].median()).round(5), weight=0.85)


def segments(table):
    return table.groupby("chromosome", as_index=False).agg(
        start=("start", "min"),
        end=("end", "max"),
        gene=("gene", lambda genes: ",".join(genes[genes != "Antitarget"].unique())),
        log2=("log2", "median"),
        depth=("depth", "mean"),
        probes=("depth", "size"),
        weight=("weight", "sum"),
    )


@pytest.fixture(scope="module")
def reference(run):
    table = all_bins(run, "S01").assign(gc=0.48, rmask=np.nan, spread=0.11)
    table["depth"] = np.mean([all_bins(run, name)["depth"] for name in run.samples], axis=0)
    return table[["chromosome", "start", "end", "gene", "log2", "depth", "gc", "rmask", "spread"]]


@pytest.fixture(scope="module")
def outputs(run):
    """Each sample's tables, by the name of their file."""
    tables = {}
    for sample, depth in run.depth.items():
        fixed = ratios(all_bins(run, sample))
        segmented = segments(fixed).assign(ci_lo=-0.05, ci_hi=0.05)
        tables |= {
            f"{sample}.targetcoverage.cnn": bins(run, depth),
            f"{sample}.antitargetcoverage.cnn": antitargets(run, sample),
            f"{sample}.cnr": fixed,
            f"{sample}.cns": segmented,
            f"{sample}.call.cns": segmented.assign(cn=2, p_ttest=0.6),
            f"{sample}.bintest.cns": fixed.assign(probes=1, p_bintest=1)[:0],  # a header alone
        }
    return tables


@pytest.fixture
def save_outputs(save, outputs):
    def save_files(ending=""):
        return [save(name, table) for name, table in outputs.items() if name.endswith(ending)]

    return save_files


def test_one_file_with_empty_and_unnamed_bins(run, save, assert_file):
    depth = run.depth["S01"].mask(run.depth.index % 16 == 0, 0)
    table = bins(run, depth).assign(gene=run.genes.mask(depth == 0, "-"))
    path = save("S01.targetcoverage.cnn", table)
    assert_file(path, "cnvkit", "depth", depth.to_frame(), run.places)


@pytest.mark.parametrize("ending", ["", ".cnn", ".targetcoverage.cnn"])
def test_files_named_by_a_wildcard(run, save, save_outputs, reference, assert_batch, ending):
    paths = sorted([*save_outputs(ending), save("reference.cnn", reference)])
    assert_batch(read_counts(paths), run.depth, run.bed)


def test_a_reference_under_any_name(run, save, save_outputs, reference, assert_batch, tmp_path):
    save_outputs()
    save("panel.target.bed", run.bed, header=False)
    save("our_normals.cnn", reference)
    assert_batch(read_counts([tmp_path]), run.depth, run.bed)


def test_the_backup_of_a_flat_reference(run, save, save_outputs, reference, assert_batch, tmp_path):
    save_outputs()
    save("panel.target.bed", run.bed, header=False)
    save("reference.cnn", reference)
    save("reference.cnn.1", reference.assign(log2=0, depth=1, rmask=0, spread=0))
    assert_batch(read_counts([tmp_path]), run.depth, run.bed)


@pytest.mark.parametrize("style", ["as written"])
def test_without_coverage_files_the_ratios_give_the_depth(run, save, assert_batch, tmp_path):
    for sample, depth in run.depth.items():
        fixed = ratios(bins(run, depth))
        save(f"{sample}.cnr", fixed)
        save(f"{sample}.cns", segments(fixed))
    assert_batch(read_counts([tmp_path]), run.depth, run.bed)
