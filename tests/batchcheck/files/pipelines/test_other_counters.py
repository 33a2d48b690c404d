"""Tools that have one or two layouts each."""

import csv

import numpy as np
import pandas as pd
import pytest

from batchcheck.files import read_counts

as_written = pytest.mark.parametrize("style", ["as written"])


def featurecounts(run, names, reads):
    chrom, start, end = (run.places[column] for column in run.places)
    columns = {"Geneid": names, "Chr": chrom, "Start": start + 1, "End": end, "Strand": "+"}
    return pd.DataFrame(columns).assign(Length=run.length).join(reads.add_suffix(".bam"))


def command_line(*words):
    quoted = "".join(f'"{word}" ' for word in ["featureCounts", *words])
    return f"# Program:featureCounts v2.0.3; Command:{quoted}\n"


def test_featurecounts_of_one_bam(run, save, assert_file):
    reads = run.reads[["S01"]]
    above = command_line("-F", "SAF", "-a", "panel.saf", "-o", "out.txt", "S01.bam")
    path = save("out.txt", featurecounts(run, run.exons, reads), above=above)
    assert_file(path, "featurecounts", "reads", reads, run.places)
    # Starts count from 1 here and from 0 in a BED, yet both must give the same panel.
    bedtools = save("S01.multicov.txt", run.places, run.exons, reads, header=False)
    assert read_counts([path]).panel.equals(read_counts([bedtools]).panel)


def test_featurecounts_lists_an_exon_for_each_transcript(run, save, assert_batch):
    table = featurecounts(run, run.genes, run.reads)
    repeated = pd.concat([table, table.loc[[3, 20, 41]]]).sort_index()
    above = command_line("-f", "-O", "-a", "genes.gtf", "-o", "out.txt", *table.columns[6:])
    assert_batch(read_counts([save("out.txt", repeated, above=above)]), run.reads, run.bed)


@pytest.mark.parametrize("quirk", ["repeated names", "numbered chromosomes"])
def test_old_exomedepth_calls_the_chromosome_space(run, save, assert_batch, quirk):
    places, names = run.places.copy(), run.exons.copy()
    if quirk == "repeated names":
        names[[4, 21, 42]] = names[[3, 20, 41]].to_numpy()
    else:
        places["chrom"] = places["chrom"].map({"chr1": "1", "chr4": "2", "chrX": "3"})
    table = places.rename(columns={"chrom": "space"}).assign(start=places["start"] + 1)
    table = table.assign(width=run.length, names=names, GC=run.gc)
    table = table.join(run.reads.add_suffix(".bam")).rename(index=lambda row: str(row + 1))
    # R quotes all text, and gives the column of row numbers no title.
    as_r = {"sep": " ", "quoting": csv.QUOTE_NONNUMERIC, "index": True, "index_label": False}
    read = read_counts([save("counts.txt", table, **as_r)])
    assert_batch(read, run.reads.add_suffix(".bam"), places)


def sambamba(run, sample):
    table = run.bed.set_axis(["# chrom", "chromStart", "chromEnd", "F3"], axis=1)
    table = table.assign(readCount=run.reads[sample], meanCoverage=run.depth[sample])
    return table.assign(percentage20=100, sampleName=sample)


def test_sambamba_with_a_row_for_each_target_and_sample(run, save, assert_batch):
    order = np.random.default_rng(0).permutation(run.samples)
    table = pd.concat(sambamba(run, sample) for sample in order).sort_index(kind="stable")
    assert_batch(read_counts([save("depth.txt", table)]), run.reads[order], run.bed)


def test_sambamba_with_a_file_for_each_sample(run, save, assert_batch, tmp_path):
    for sample in run.samples:
        save(f"{sample}.txt", sambamba(run, sample))
    assert_batch(read_counts([tmp_path]), run.reads, run.bed)


def test_ion_target_files_are_text_sorted_by_depth(run, save, assert_batch, tmp_path):
    targets = run.places.assign(start=run.places["start"] + 1)
    targets.columns = ["contig_id", "contig_srt", "contig_end"]
    targets = targets.assign(region_id=run.exons, attributes="GENE_ID=" + run.genes)
    targets = targets.assign(gc_count=(run.gc * run.length).astype(int), covered=run.length)
    for sample, bases in run.bases.items():
        table = targets.assign(uncov_5p=0, uncov_3p=0, ave_basereads=run.depth[sample])
        table = table.assign(fwd_basereads=bases // 2, rev_basereads=bases - bases // 2)
        for depth in (20, 100, 500):
            table[f"cov{depth}x"] = run.covered(depth)[sample]
        save(f"{sample}.target.cov.xls", table.sort_values("ave_basereads"))
    assert_batch(read_counts([tmp_path]), run.depth, run.bed)


def test_convading(run, save, assert_file):
    depth = run.depth["S01"]
    means = {
        "AUTOSOMAL": depth[run.bed["chrom"] != "chrX"].mean(),
        "TOTAL": depth.mean(),
        "GENE": depth.groupby(run.genes).transform("mean"),
    }
    table = run.bed.set_axis(["CHR", "START", "STOP", "GENE"], axis=1).assign(REGION_COV=depth)
    table = table.assign(**{f"AVG_{over}_COV": mean for over, mean in means.items()})
    table = table.assign(**{f"NORMALIZED_{over}": depth / mean for over, mean in means.items()})
    path = save("S01.aligned.only.normalized.coverage.txt", table)
    assert_file(path, "convading", "depth", depth.to_frame(), run.bed)


@as_written
def test_deeptools_puts_titles_in_single_quotes(run, save, assert_batch):
    reads = run.reads.add_suffix(".bam").astype(float)
    titles = ["#'chr'", "'start'", "'end'", *(f"'{name}'" for name in reads)]
    path = save("raw.tab", run.places, reads, header=titles)
    assert_batch(read_counts([path]), reads, run.places)


@as_written
def test_ngs_bits_gives_the_name_column_no_title(run, save, assert_batch):
    above = "\t".join(["#chr", "start", "end", *run.samples]) + "\n"
    path = save("batch.cov", run.bed, run.depth, above=above, header=False, float_format="%.2f")
    assert_batch(read_counts([path]), run.depth, run.bed)


@as_written
def test_megadepths_ending_is_no_part_of_a_name(run, save, assert_batch, tmp_path):
    for sample, depth in run.depth.items():
        save(f"{sample}.annotation.tsv", run.places, depth, header=False, float_format="%.2f")
    assert_batch(read_counts([tmp_path]), run.depth, run.places)


@as_written
def test_clamms_keeps_normalised_files_beside_the_depths(run, save, tmp_path):
    for sample, depth in run.depth.items():
        normalised = run.corrected[sample] / run.length
        normalised = (normalised / normalised.median()).round(6)
        save(f"{sample}.coverage.bed", run.places, depth, header=False)
        save(f"{sample}.norm.cov.bed", run.places, normalised, header=False)
    read = read_counts([tmp_path])
    assert read.counts.to_dict("list") == run.depth.to_dict("list")
    assert read.panel.to_dict("list") == run.places.to_dict("list")
    assert [path.name for path in read.sources.values()] == [
        f"{x}.coverage.bed" for x in run.samples
    ]
    assert "S01.norm.cov.bed" in read.notes[0]
