"""GATK, Picard and XHMM, which all count positions from 1."""

import h5py
import numpy as np
import pandas as pd
import pytest

from batchcheck.files import read_counts

CONTIGS = ["chr1", "chr4", "chrX"]
SHORT_PREAMBLE = "@SQ\tSN:chr1\tLN:9000000\n"
LONG_PREAMBLE = "@HD\tVN:1.5\n" + "".join(
    f"@SQ\tSN:{name}\tLN:9000000\tAS:GRCh38\tM5:{'0f' * 16}\tUR:file:genome.fa\tSP:Human\n"
    for name in CONTIGS + [f"chrUn_{number}" for number in range(80)]
)


@pytest.fixture
def intervals(run):
    return run.places.assign(start=run.places["start"] + 1)


@pytest.mark.parametrize(
    ("name", "preamble"),
    [("library.counts.tsv.gz", SHORT_PREAMBLE), ("library.counts.tsv", LONG_PREAMBLE)],
    ids=["gzipped", "many contigs"],
)
def test_read_counts_are_named_by_the_read_group(run, save, intervals, assert_file, name, preamble):
    reads = run.reads[["S01"]].copy()
    reads[:2] = 0
    titles = ["CONTIG", "START", "END", "COUNT"]
    above = preamble + "@RG\tID:GATKCopyNumber\tSM:S01\n"
    path = save(name, intervals, reads, above=above, header=titles)
    assert_file(path, "gatk-counts", "reads", reads, run.places)


def test_read_counts_in_hdf5(run, intervals, assert_batch, tmp_path):
    contig = intervals["chrom"].map(CONTIGS.index)
    for number, (sample, reads) in enumerate(run.reads.items()):
        with h5py.File(tmp_path / f"library{number}.counts.hdf5", "w") as file:
            file["sample_metadata/sample_name"] = [sample]
            file["locatable_metadata/sequence_dictionary"] = [LONG_PREAMBLE]
            file["intervals/indexed_contig_names"] = CONTIGS
            places = [contig, intervals["start"], intervals["end"]]
            file["intervals/transposed_index_start_end"] = np.array(places, float)
            file["counts/values"] = np.array([reads], float)
    assert_batch(read_counts([tmp_path]), run.reads, run.places)


@pytest.mark.parametrize(("sep", "n_samples"), [(",", 6), ("\t", 1)], ids=["GATK 4", "GATK 3"])
def test_depth_of_coverage(run, save, assert_file, sep, n_samples):
    # Deep enough for some quartiles to pass the last bin, and with underscores in the names.
    bases = 3 * run.bases.iloc[:, :n_samples].add_prefix("LAB_24_")
    depth = bases.div(run.length, axis=0).round(2)
    columns = {
        "Target": run.regions,
        "total_coverage": bases.sum(axis=1),
        "average_coverage": depth.sum(axis=1).round(2),
    }
    for sample in bases:
        columns[f"{sample}_total_cvg"] = bases[sample]
        columns[f"{sample}_mean_cvg"] = depth[sample]
        for title, share in [("Q1", 0.8), ("median", 1), ("Q3", 1.2)]:
            quartile = (share * depth[sample]).astype(int)
            columns[f"{sample}_granular_{title}"] = quartile.astype(str).mask(
                quartile > 500, ">500"
            )
        columns[f"{sample}_%_above_15"] = 100.0
    path = save("run.sample_interval_summary", pd.DataFrame(columns), sep=sep)
    assert_file(path, "gatk-depth", "depth", depth, run.places)


def test_picard_has_tabs_even_when_called_csv(run, save, intervals, assert_file):
    depth = run.depth["S01"].mask(run.depth.index == 7, 0).rename("p1-4_2")
    table = intervals.assign(length=run.length, name=run.genes, **{"%gc": run.gc})
    table = table.assign(mean_coverage=depth, normalized_coverage=(depth / depth.mean()).round(6))
    path = save("p1-4_2.targetcoverage.csv", table)
    assert_file(path, "picard", "depth", depth.to_frame(), run.bed)


def test_xhmm_has_samples_in_rows(run, save, assert_batch):
    table = run.depth.set_axis(run.regions).T
    path = save("DATA.RD.txt", table, index=True, index_label="GATK._mean_cvg", float_format="%.2f")
    read = read_counts([path])
    assert_batch(read, run.depth, run.regions)
    assert "(xhmm," in read.summary and read.unit == "depth"
