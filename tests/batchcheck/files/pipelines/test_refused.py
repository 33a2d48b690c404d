"""Outputs that hold no usable coverage. The error says what they are, and what to give instead."""

import re

import numpy as np
import pandas as pd
import pytest

from analysis_lib.errors import InputError
from batchcheck.files import read_counts


@pytest.fixture
def style():
    return "as written"


def assert_refused(paths, cause):
    with pytest.raises(InputError, match="Give ") as refusal:
        read_counts(paths)
    # The path holds the test's name, which could pass for the cause.
    assert re.search(cause, str(refusal.value).replace(str(paths[0]), ""))


def test_mosdepths_thresholds(run, save):
    bed = run.bed.set_axis(["#chrom", "start", "end", "region"], axis=1)
    paths = []
    for sample in run.samples:
        covered = {f"{depth}X": run.covered(depth)[sample] for depth in (1, 20, 100)}
        paths.append(save(f"{sample}.thresholds.bed.gz", bed.assign(**covered)))
    assert_refused(paths, r"regions\.bed")


def test_bases_that_reach_a_depth_under_any_title(run, save, tmp_path):
    for sample, covered in run.covered(1).items():
        save(f"{sample}.tsv", run.places.assign(region=run.genes, hits=covered))
    with pytest.raises(InputError, match="covered bases"):
        read_counts([tmp_path])


def test_hmmcopys_bins(run, write, tmp_path):
    for sample, reads in run.reads.items():
        lines = []
        for chrom, bins in reads.groupby(run.places["chrom"]):
            lines += [f"fixedStep chrom={chrom} start=1 step=500000 span=500000", *map(str, bins)]
        write("\n".join(lines) + "\n", f"{sample}.wig")
    assert_refused([tmp_path], "wiggle")


def test_samtools_depth(run, save):
    target = np.repeat(run.places.index, 15)
    position = run.places["start"][target] + np.tile(np.arange(1, 16), 48)
    bases = pd.DataFrame({"#CHROM": run.places["chrom"][target], "POS": position})
    depths = run.depth.astype(int).add_suffix(".bam")
    assert_refused([save("depth.tsv", bases.join(depths))], "each base")


def test_samtools_ampliconstats(run, write):
    bams = " ".join(f"{sample}.bam" for sample in run.samples)
    lines = [
        "# Summary",
        "SS\tSamtools version: 1.16.1",
        f"SS\tCommand line: ampliconstats primers.bed {bams}",
        "SS\tNumber of files:\t8",
        "SS\tEnd of summary",
        "# AMPLICON\tREF\tNUMBER\tLEFT\tRIGHT",
    ]
    for row, chrom, start, end in run.places.itertuples():
        lines.append(f"AMPLICON\t{chrom}\t{row + 1}\t{start - 19}-{start}\t{end + 1}-{end + 20}")
    for sample, reads in run.reads.items():
        lines.append("\t".join(["FREADS", sample, *map(str, reads)]))
    assert_refused([write("\n".join(lines) + "\n", "stats.txt")], "ampliconstats")
