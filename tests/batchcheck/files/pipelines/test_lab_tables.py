"""Tables and workbooks that a lab's own scripts write."""

import numpy as np
import pandas as pd
import pytest
import xlwt

from batchcheck.command.parser import build_parser
from batchcheck.files import read_counts


def test_a_long_table(run, save, assert_batch):
    table = run.reads.assign(target=run.exons).melt("target", None, "sample", "count")
    path = save("counts.csv", table[["sample", "target", "count"]], sep=",")
    assert_batch(read_counts([path]), run.reads, run.exons)


def in_rows(run, **facts):
    """Samples in numbered rows after facts about each, as geneCNV writes them."""
    libraries = [f"{sample}_FLOW7-L002" for sample in run.samples]
    table = pd.DataFrame({"id": libraries, "sample": run.samples, "baits": "exome2", **facts})
    return table.join(pd.DataFrame(run.reads.to_numpy().T, columns=run.exons))


def test_text_beside_samples_in_rows(run, save, assert_batch):
    table = in_rows(run, bwa_version="0.7.17-r1188", date_modified="2025-06-02")
    path = save("matrix.csv", table, sep=",", index=True)
    assert_batch(read_counts([path]), run.reads, run.exons)


def test_a_time_in_seconds_is_no_target(run, save, assert_batch):
    table = in_rows(run, date_modified=1_748_850_000.0 + 913 * np.arange(8))
    path = save("matrix.csv", table, sep=",", index=True)
    options = build_parser().parse_args(["run", str(path), "--orientation", "samples-in-rows"])
    assert_batch(read_counts(options.counts, orientation=options.orientation), run.reads, run.exons)


def test_nearly_empty_samples_stay_in_a_matrix_with_a_blank_corner(run, save, style):
    random = np.random.default_rng(0)
    median_depths = np.r_[np.geomspace(30_000, 300, 21), [4] * 9, 25, 45]
    means = np.outer(run.reads["S01"] / run.reads["S01"].median(), median_depths)
    reads = random.poisson(means * random.lognormal(0, 0.4, means.shape))
    counts = pd.DataFrame(reads, run.exons).rename(columns="D25T{:04}".format)
    path = save("reads.tsv", counts, index=True)
    read = read_counts([path])
    assert read.counts.to_dict() == counts.to_dict()
    assert "(matrix," in read.summary and read.unit == "reads"
    if style == "as written":
        assert all("unlike the others" in note for note in read.notes)
        assert read_counts([path], format="matrix").counts.equals(read.counts)


def as_rows(table):
    return [list(table), *table.to_numpy().tolist()]


@pytest.fixture
def matrix(run):
    return as_rows(pd.DataFrame({"amplicon": run.exons, "gene": run.genes}).join(run.reads))


@pytest.fixture
def assert_matrix(run, assert_batch):
    def compare(path):
        read = read_counts([path])
        assert_batch(read, run.reads, run.exons)
        assert read.panel["gene"].tolist() == run.genes.tolist()

    return compare


def test_an_excel_97_workbook_with_numeric_cells(matrix, assert_matrix, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for (row, column), cell in np.ndenumerate(np.array(matrix, object)):
        sheet.write(row, column, cell)
    book.save(tmp_path / "counts.xls")
    assert_matrix(tmp_path / "counts.xls")


def test_counts_after_a_sheet_that_summarises_coverage(run, matrix, write_workbook, assert_matrix):
    random = np.random.default_rng(0)
    summary = {
        "Sample": run.samples,
        "Mapped reads": run.reads.sum().to_numpy(),
        "On target %": random.uniform(90, 96, 8).round(1),
        "Mean depth": run.depth.mean().round(1).to_numpy(),
        "Uniformity %": random.uniform(90, 96, 8).round(1),
    }
    sheets = {"Coverage summary": as_rows(pd.DataFrame(summary)), "Amplicons": matrix}
    assert_matrix(write_workbook(**sheets))


def test_counts_after_a_longer_sheet_of_variants(run, matrix, write_workbook, assert_matrix):
    random = np.random.default_rng(0)
    variants = {
        "Sample": np.repeat(run.samples, 12),
        "Chrom": "chr1",
        "Position": random.integers(50_000, 150_000, 96),
        "Ref": "C",
        "Alt": "T",
        "Quality": random.integers(100, 900, 96),
        "Frequency": random.normal(50, 4, 96).round(1),
    }
    assert_matrix(write_workbook(Variants=as_rows(pd.DataFrame(variants)), Sheet2=matrix))
