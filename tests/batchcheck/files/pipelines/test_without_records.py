"""Layouts that are read by their tool's record, and as well by the general rules without it."""

import numpy as np
import pandas as pd
import pytest

from batchcheck.files import read_counts
from batchcheck.files.layouts.tools import TOOLS

RECORDS = ["dragen-counts", "dragen-coverage", "purecn", "seq2c", "samtools-coverage"]


@pytest.fixture
def style():
    return "as written"


@pytest.fixture
def assert_both_ways(assert_batch, tmp_path, monkeypatch):
    def compare(counts, targets):
        read = read_counts([tmp_path])
        assert_batch(read, counts, targets)
        assert "(matrix," not in read.summary
        for tool in RECORDS:
            monkeypatch.delitem(TOOLS, tool)
        read = read_counts([tmp_path])
        assert "(matrix," in read.summary
        assert read.counts.to_dict("list") == counts.to_dict("list")

    return compare


def dragen_counts(run, counts):
    table = run.places.set_axis(["contig", "start", "stop"], axis=1)
    names = "target-wes-" + table["contig"] + "-" + table["start"].astype(str)
    improper = run.reads[counts.name] // 90
    return table.assign(name=names).join(counts).assign(improper_pairs=improper)


def test_dragens_improper_pairs_are_no_sample(run, save, assert_both_ways):
    for sample, reads in run.reads.items():
        save(f"{sample}.target.counts.gz", dragen_counts(run, reads))
    assert_both_ways(run.reads, run.places)


def test_dragens_corrected_twins_are_left_out(run, save, assert_both_ways):
    for sample, reads in run.reads.items():
        prefix = f"{sample}/{sample}.target.counts"
        save(f"{prefix}.gz", dragen_counts(run, reads))
        save(f"{prefix}.gc-corrected.gz", dragen_counts(run, run.corrected[sample]))
    assert_both_ways(run.reads, run.places)


def test_dragens_corrected_files_alone_are_read(run, save, assert_batch, tmp_path):
    for sample, corrected in run.corrected.items():
        save(f"{sample}.target.counts.gc-corrected.gz", dragen_counts(run, corrected))
    assert_batch(read_counts([tmp_path]), run.corrected, run.places)


def test_dragens_coverage_report(run, save, assert_both_ways):
    for sample, depth in run.depth.items():
        table = run.places.rename(columns={"chrom": "#chrom"})
        table = table.assign(total_cvg=run.bases[sample], mean_cvg=depth)
        for title, share in [("Q1", 0.8), ("median", 1.02), ("Q3", 1.2)]:
            table[f"{title}_cvg"] = (share * depth).round()
        table = table.assign(min_cvg=(0.4 * depth).astype(int), max_cvg=(1.4 * depth).astype(int))
        for least in (5, 15, 30, 50, 100):
            table[f"pct_above_{least}"] = 100 * run.covered(least)[sample] / run.length
        save(f"{sample}.qc-coverage-region-1_cov_report.bed", table, float_format="%.2f")
    assert_both_ways(run.depth, run.places)


def purecn(run, reads):
    bases = (run.bases[reads.name] * reads / run.reads[reads.name]).round(3)
    table = pd.DataFrame({"Target": run.regions, "total_coverage": bases, "counts": reads})
    duplicates = np.random.default_rng(int(reads.sum())).uniform(0.1, 0.2, 48)
    return table.assign(on_target=1, duplication_rate=duplicates.round(3))


@pytest.fixture
def save_purecn(save):
    return lambda name, table: save(name, table, sep=" ", float_format="%.10g")


def test_purecn_of_two_versions_gives_the_measure_that_all_have(run, save_purecn, assert_both_ways):
    for sample in run.samples[:4]:
        old = purecn(run, run.reads[sample])[["Target", "total_coverage"]]
        old = old.assign(average_coverage=run.depth[sample], on_target="TRUE")
        save_purecn(f"{sample}.txt", old)
    for sample in run.samples[4:]:
        save_purecn(f"{sample}.txt", purecn(run, run.reads[sample]))
    assert_both_ways(run.bases, run.places)


def test_purecns_loess_twins_are_left_out(run, save_purecn, assert_both_ways):
    for sample, reads in run.reads.items():
        save_purecn(f"{sample}_coverage.txt.gz", purecn(run, reads))
        save_purecn(f"{sample}_coverage_loess.txt.gz", purecn(run, run.corrected[sample]))
    assert_both_ways(run.reads, run.places)


def test_purecns_off_target_bins_are_no_targets(run, save_purecn, assert_both_ways):
    between = [f"{chrom}:{end + 301}-{end + 1500}" for chrom, _, end in run.places.to_numpy()]
    random = np.random.default_rng(0)
    for sample, reads in run.reads.items():
        targets, stray = purecn(run, reads), random.poisson(2000, 48)
        bins = targets.assign(Target=between, total_coverage=100 * stray, counts=stray, on_target=0)
        save_purecn(f"{sample}.txt.gz", pd.concat([targets, bins[::2]]).sort_index(kind="stable"))
    assert_both_ways(run.reads, run.places)


def test_seq2cs_whole_gene_rows_are_no_targets(run, save, assert_both_ways):
    chrom, start, end = (run.places[column] for column in run.places)
    targets = pd.DataFrame({"Gene": run.genes, "Chr": chrom, "Start": start + 1, "End": end})
    rows = []
    for sample, depth in run.depth.items():
        table = targets.assign(Tag="Amplicon", Length=run.length, MeanDepth=depth)
        table.insert(0, "Sample", sample)
        for _, gene in table.groupby("Gene", sort=False):
            whole = gene[:1].assign(End=gene["End"].max(), Tag="Whole-Gene")
            mean = np.average(gene["MeanDepth"], weights=gene["Length"]).round(2)
            rows += [gene, whole.assign(Length=gene["Length"].sum(), MeanDepth=mean)]
    save("cov.txt", pd.concat(rows))
    assert_both_ways(run.depth, run.bed)


def test_samtools_coverage_keeps_its_chromosomes(run, save, assert_both_ways):
    targets = run.places.assign(start=run.places["start"] + 1)
    targets.columns = ["#rname", "startpos", "endpos"]
    random = np.random.default_rng(0)
    for sample, reads in run.reads.items():
        table = targets.assign(numreads=reads, covbases=run.length, coverage=100)
        quality = random.normal(36, 0.3, 48).round(1)
        table = table.assign(meandepth=run.depth[sample], meanbaseq=quality, meanmapq=60)
        save(f"{sample}.coverage.txt", table)
    assert_both_ways(run.reads, run.places)
