"""bedtools repeats the BED's own columns, adds its numbers, and writes no header."""

import numpy as np
import pandas as pd
import pytest

from batchcheck.files import read_counts


@pytest.fixture
def unnamed(run):
    """The reads, under the names that the columns of a file called 'batch' are given."""
    return run.reads.set_axis([f"batch_{number}" for number in range(1, 9)], axis=1)


def test_coverage(run, save, assert_file):
    reads, covered = run.reads[["S01"]], run.covered(30)["S01"]
    columns = [run.bed, reads, covered, run.length, covered / run.length]
    path = save("S01.coverage.txt", *columns, header=False, float_format="%.7f")
    assert_file(path, "bedtools-coverage", "reads", reads, run.bed)


def test_coverage_with_counts_only(run, save, assert_file):
    path = save("S01.counts.txt", run.bed, run.reads["S01"], header=False)
    assert_file(path, "bedtools-counts", "reads", run.reads[["S01"]], run.bed)


def test_coverage_as_a_mean(run, save, assert_file):
    mean = run.bases[["S01"]].div(run.length, axis=0).round(7)
    path = save("S01.mean.txt", run.bed, mean, header=False, float_format="%.7f")
    assert_file(path, "bedtools-mean", "depth", mean, run.bed)


def test_multicov_of_one_bam(run, save, assert_file):
    path = save("S01.multicov.txt", run.places, run.exons, run.reads["S01"], header=False)
    assert_file(path, "bedtools-multicov", "reads", run.reads[["S01"]], run.places)


def test_a_gene_number_is_no_sample(run, save, assert_batch, unnamed):
    entrez = run.genes.map({"MUTYH": 4595, "SDHB": 6390, "KIT": 3815, "DMD": 1756})
    path = save("batch.multicov.txt", run.places, entrez, run.reads, header=False)
    assert_batch(read_counts([path]), unnamed, run.places)


def test_a_pool_number_is_no_sample(run, save, assert_batch, unnamed):
    bed = run.bed.assign(pool=np.resize([1, 2], 48))
    path = save("batch.multicov.txt", bed, run.reads, header=False)
    assert_batch(read_counts([path]), unnamed, run.bed)


def test_a_score_and_the_thick_part_are_no_samples(run, save, assert_batch, unnamed):
    thick = {"thick_start": run.bed["start"] + 25, "thick_end": run.bed["end"] - 20}
    bed = run.bed.assign(score=run.scores, strand="+", **thick)
    path = save("batch.multicov.txt", bed, run.reads, header=False)
    assert_batch(read_counts([path]), unnamed, run.bed)


def test_a_line_that_the_bed_repeats_is_read_once(run, save, assert_batch, unnamed):
    table = run.bed.join(run.reads)
    repeated = pd.concat([table, table.loc[[3, 20, 41]]]).sort_index()
    path = save("batch.multicov.txt", repeated, header=False)
    assert_batch(read_counts([path]), unnamed, run.bed)
