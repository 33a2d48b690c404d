"""mosdepth's files, alone and in the folders that nf-core/sarek leaves."""

import gzip

import pandas as pd
import pytest

from analysis_lib.errors import InputError
from batchcheck.files import read_counts


@pytest.fixture
def save_regions(save):
    def save_file(prefix, *parts):
        return save(f"{prefix}.regions.bed.gz", *parts, header=False, float_format="%.2f")

    return save_file


@pytest.fixture
def sarek(run, save, save_regions, write, tmp_path):
    """A folder for each sample, with the same depths before and after recalibration."""
    for sample, depth in run.depth.items():
        bases, length = run.bases[sample].sum(), run.length.sum()
        summary = "chrom\tlength\tbases\tmean\tmin\tmax\n" + "".join(
            f"{name}\t{size}\t{bases}\t{bases / size:.2f}\t0\t{depth.max():.0f}\n"
            for name, size in [("total", 900_000), ("total_region", length)]
        )
        for stage in ("md", "recal"):
            prefix = f"{sample}/{sample}.{stage}"
            save_regions(prefix, run.bed, depth)
            write(gzip.compress(b"CSI\x01" + bytes(40)), f"{prefix}.regions.bed.gz.csi")
            save(f"{prefix}.mosdepth.summary.txt", above=summary)
            for scope in ("global", "region"):
                shares = "total\t2\t0.91\ntotal\t1\t0.97\ntotal\t0\t1.00\n"
                save(f"{prefix}.mosdepth.{scope}.dist.txt", above=shares)
    return tmp_path


def test_regions(run, save_regions, assert_file):
    bed = run.bed.assign(chrom=run.bed["chrom"].str.removeprefix("chr"))
    path = save_regions("S01", bed, run.depth["S01"])
    assert_file(path, "mosdepth", "depth", run.depth[["S01"]], bed)


def test_sareks_whole_tree(run, sarek, assert_batch):
    assert_batch(read_counts([sarek]), run.depth, run.bed)


def test_the_stage_is_no_part_of_a_samples_name(run, save_regions, assert_batch):
    paths = [save_regions(f"{name}/{name}.recal", run.bed, run.depth[name]) for name in run.samples]
    assert_batch(read_counts(paths), run.depth, run.bed)


def test_a_line_that_a_bed_without_names_repeats(run, save_regions, assert_batch, tmp_path):
    for sample, depth in run.depth.items():
        table = run.places.join(depth)
        save_regions(sample, pd.concat([table, table.loc[[3, 20, 41]]]).sort_index())
    assert_batch(read_counts([tmp_path]), run.depth, run.places)


@pytest.mark.parametrize("style", ["as written"])
def test_another_tools_file_of_the_same_targets_is_refused(run, save, save_regions):
    bedcov = save("S02.bedcov.txt", run.bed, run.bases["S02"], header=False)
    with pytest.raises(InputError, match="different tools"):
        read_counts([save_regions("S01", run.bed, run.depth["S01"]), bedcov])
