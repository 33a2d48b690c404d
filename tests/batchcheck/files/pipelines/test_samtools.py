"""bedcov writes blocks of columns: summed depth, then covered bases (-d), then reads (-c)."""

import pytest

from batchcheck.files import read_counts


def test_bedcov_alone_gives_summed_depth(run, save, assert_file):
    path = save("S01.bedcov.txt", run.bed, run.bases["S01"], header=False)
    assert_file(path, "samtools-bedcov", "bases", run.bases[["S01"]], run.bed)


def test_bedcov_with_reads(run, save, assert_file):
    path = save("S01.txt", run.bed, run.bases["S01"], run.reads["S01"], header=False)
    assert_file(path, "samtools-bedcov-c", "reads", run.reads[["S01"]], run.bed)


def test_bedcov_with_reads_of_one_target_without_a_name(run, save, assert_file):
    place, reads = run.places[:1], run.reads[["S01"]][:1]
    path = save("S01.txt", place, run.bases["S01"][:1], reads, header=False)
    assert_file(path, "samtools-bedcov-c", "reads", reads, place)


@pytest.mark.parametrize(("least_depth", "with_reads"), [(30, False), (100, True)])
def test_covered_bases_in_a_file_for_each_bam(
    run, save, assert_batch, tmp_path, least_depth, with_reads
):
    blocks = [run.bases, run.covered(least_depth)] + ([run.reads] if with_reads else [])
    for sample in run.samples:
        save(f"{sample}.bedcov.txt", run.bed, *(block[sample] for block in blocks), header=False)
    assert_batch(read_counts([tmp_path]), run.reads if with_reads else run.bases, run.bed)


@pytest.mark.parametrize(("least_depth", "with_reads"), [(100, False), (30, True)])
def test_covered_bases_in_one_file_for_all_bams(run, save, assert_batch, least_depth, with_reads):
    blocks = [run.bases, run.covered(least_depth)] + ([run.reads] if with_reads else [])
    path = save("batch.bedcov.txt", run.bed, *blocks, header=False)
    expected = run.reads if with_reads else run.bases
    names = [f"batch_{number}" for number in range(1, 9)]
    assert_batch(read_counts([path]), expected.set_axis(names, axis=1), run.bed)


def test_bedcov_adds_its_titles_to_the_beds_own_header(run, save, assert_batch):
    bed = run.bed.rename(columns={"chrom": "#chrom"})
    blocks = [run.bases.add_suffix(".bam_cov"), run.reads.add_suffix(".bam_count")]
    assert_batch(read_counts([save("batch.bedcov.txt", bed, *blocks)]), run.reads, run.bed)


def test_the_beds_score_in_every_file_is_no_sample(run, save, assert_batch, tmp_path):
    for sample, bases in run.bases.items():
        save(f"{sample}.bedcov.txt", run.bed.assign(score=run.scores), bases, header=False)
    assert_batch(read_counts([tmp_path]), run.bases, run.bed)
