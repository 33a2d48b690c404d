"""Counting simulated BAM and CRAM files, against samtools and bedtools."""

import json
import os
import shutil
import socket
import sys
from collections import Counter
from threading import Event

import numpy as np
import pandas as pd
import pytest

pysam = pytest.importorskip("pysam", reason="needs the bam extra")

from batchcheck import InputError  # noqa: E402
from batchcheck.files import read_counts  # noqa: E402
from batchcheck.files.alignments import batch, scan  # noqa: E402
from batchcheck.files.alignments.filters import Filters  # noqa: E402
from batchcheck.files.alignments.header import read_header  # noqa: E402
from batchcheck.files.alignments.targets import locate  # noqa: E402
from benchmarks.reads import pair, sheared, write_bam  # noqa: E402

GENOME = {"chr1": 500_000, "chr2": 300_000, "chrUn": 5_000}
TARGETS = [(c, at, at + 150) for c in ("chr1", "chr2") for at in range(10_000, 250_000, 40_000)]


def write_bed(path, targets):
    rows = (f"{chrom}\t{start}\t{end}\tt{i}\n" for i, (chrom, start, end) in enumerate(targets))
    path.write_text("".join(rows))
    return path


def count(bams, bed, filters=None, **settings):
    return batch.count_alignments(bams, bed, filters or Filters(), **settings)[0]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """One deep file, with reads far from any target too."""
    folder = tmp_path_factory.mktemp("made")
    elsewhere = [(chrom, start + 20_000, end + 20_000) for chrom, start, end in TARGETS]
    reads = list(sheared(TARGETS + elsewhere, 300, np.random.default_rng(0)))
    reads += [("unplaced", 4, "*", 0, 0, "*", "*", 0, 0)]
    write_bam(folder / "a.bam", GENOME, reads, ["A"])
    write_bed(folder / "panel.bed", TARGETS)
    return folder


@pytest.fixture
def bam(made, tmp_path):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    return tmp_path / "a.bam"


@pytest.fixture
def bed(bam):
    return bam.with_name("panel.bed")


@pytest.fixture(scope="module")
def expected(made):
    return count([made / "a.bam"], made / "panel.bed").counts


def shallow(path, seed=0, names=("B",), genome=GENOME, depth=40):
    return write_bam(path, genome, sheared(TARGETS, depth, np.random.default_rng(seed)), names)


@pytest.mark.parametrize(
    ("filters", "flags", "mapq"),
    [
        (Filters(), 0xF04, 20),
        (Filters(duplicates="keep", min_mapq=0), 0xB04, 0),
        (Filters(min_mapq=21, exclude_flags=0x904), 0xD04, 21),
    ],
)
def test_fragments_equal_those_of_bedtools(program, bam, bed, filters, flags, mapq):
    passed, by_name = bam.with_name("passed.bam"), bam.with_name("by_name.bam")
    program("samtools", "view", "-F", flags, "-q", mapq, "-o", passed, bam)
    program("samtools", "sort", "-n", "-o", by_name, passed)
    pairs = program("bedtools", "bamtobed", "-bedpe", "-i", by_name).stdout.splitlines()
    spans = "".join(f"{x[0]}\t{x[1]}\t{x[5]}\n" for x in map(str.split, pairs))
    theirs = program("bedtools", "intersect", "-c", "-a", bed, "-b", "-", input=spans).stdout
    theirs = [int(line.split()[-1]) for line in theirs.splitlines()]
    assert min(theirs) > 100
    assert count([bam], bed, filters).counts["A"].tolist() == theirs
    assert count([bam], bed, Filters(min_mapq=19)).counts["A"].tolist() != theirs


def test_single_reads_equal_those_of_samtools(program, tmp_path):
    rng = np.random.default_rng(1)
    cigars = ["100M", "30S70M", "40M25D60M", "40M20I40M", "50=1X49=", "5H50M90N50M10S"]
    reads = [
        (f"r{i}", rng.choice([0, 16, 0x400, 0x100]), chrom, start + i - 200, 60, cigar, "*", 0, 0)
        for chrom, start, _ in TARGETS[4:8]
        for i, cigar in enumerate(rng.choice(cigars, 400))
    ]
    bam = write_bam(tmp_path / "single.bam", GENOME, reads, ["A"])
    theirs = [
        int(program("samtools", "view", "-c", "-F", 0xF04, bam, f"{c}:{start + 1}-{end}").stdout)
        for c, start, end in TARGETS[4:8]
    ]
    ours = count([bam], write_bed(tmp_path / "panel.bed", TARGETS[4:8])).counts["A"]
    assert ours.tolist() == theirs


def test_a_fragment_counts_once_whatever_became_of_its_mate(tmp_path):
    reads = [
        *pair("across both", "chr1", 1100, 1420, True),  # 50 bases of t0, and 120 of t1
        ("lost first", 69, "chr1", 1001, 0, "*", "=", 1001, 0),
        ("lost first", 137, "chr1", 1001, 60, "100M", "=", 1001, 0),
        ("split", 97, "chr1", 1001, 60, "100M", "chr2", 1001, 0),
        ("split", 145, "chr2", 1001, 60, "100M", "chr1", 1001, 0),
        *pair("far apart", "chr1", 1000, 9100, True),
    ]
    targets = [("chr1", 1000, 1150), ("chr1", 1300, 1450), ("chr1", 9000, 9100)]
    bam = write_bam(tmp_path / "a.bam", GENOME, reads, ["A"])
    assert count([bam], write_bed(tmp_path / "p.bed", targets)).counts["A"].tolist() == [3, 1, 0]


@pytest.mark.parametrize("paired", [True, False])
def test_overlapping_amplicons_keep_their_own_reads_and_duplicates(tmp_path, paired):
    amplicons = [("chr1", 1000, 1200), ("chr1", 1100, 1400), ("chr1", 1160, 1290)]
    reads = []
    for number, (chrom, start, end) in enumerate(amplicons):
        for i in range(30 + 10 * number):  # with primers of 20 bases, and marked as duplicates
            both = pair(f"{number}.{i}", chrom, start - 20, end + 20, i % 2 == 0, 0x400 * (i > 1))
            name, flag, *place = both[i % 2][:6]
            reads += both if paired else [(name, flag & 0x410, *place, "*", 0, 0)]
    bam = write_bam(tmp_path / "a.bam", GENOME, reads, ["A"])
    bed = write_bed(tmp_path / "p.bed", amplicons)
    read = count([bam], bed)
    assert read.counts["A"].tolist() == [30, 40, 50] and "amplicon assay" in read.summary
    by_overlap = count([bam], bed, Filters("capture", "keep")).counts["A"]
    assert by_overlap.sum() == 120 and by_overlap.tolist() != [30, 40, 50]


@pytest.mark.parametrize("index", ["none", "csi", "another file's", "garbage", "older", "a.bai"])
def test_the_counts_do_not_depend_on_the_index(bam, bed, expected, index):
    bai = bam.with_name("a.bam.bai")
    if index in ("none", "csi"):
        bai.unlink()
    if index == "csi":
        pysam.index("-c", str(bam))
    elif index == "another file's":
        shutil.copy(f"{shallow(bam.with_name('b.bam'))}.bai", bai)
    elif index == "garbage":
        bai.write_bytes(bai.read_bytes()[:100])
    elif index == "older":
        os.utime(bai, (0, 0))
    elif index == "a.bai":
        bai.rename(bam.with_name(index))
    read = count([bam], bed)
    assert read.counts.equals(expected)
    assert ("index is missing" in str(read.notes)) == (index not in ("csi", "older", "a.bai"))


def test_any_number_of_threads_and_any_order_of_reads_agree(bam, bed, expected):
    panel, file = count([bam], bed).panel, read_header(bam)
    for threads in (1, 5, 50):
        tally, _ = scan.count_file(file, locate(panel, file), Filters(), threads, Event())
        assert tally.counts[0, 0].tolist() == expected["A"].tolist()
    pysam.sort("-n", "-o", str(bam.with_name("n.bam")), str(bam))
    assert count([bam.with_name("n.bam")], bed).counts.equals(expected)


def test_the_index_spares_reading_the_rest(bam, bed, expected):
    data = bytearray(bam.read_bytes())
    data[len(data) // 2] ^= 0xFF
    bam.write_bytes(data)
    ends = write_bed(bam.with_name("ends.bed"), [TARGETS[0], TARGETS[-1]])
    assert count([bam], ends).counts["A"].tolist() == expected["A"].iloc[[0, -1]].tolist()
    bam.with_name("a.bam.bai").unlink()
    with pytest.raises(InputError, match="a.bam is damaged"):
        count([bam], ends)


@pytest.fixture(scope="module")
def cram(made):
    bases = "".join(np.random.default_rng(0).choice(list("ACGT"), max(GENOME.values())))
    fasta = made / "genome.fa"
    fasta.write_text("".join(f">{name}\n{bases[:length]}\n" for name, length in GENOME.items()))
    path = made.parent / "a.cram"
    pysam.view("-C", "-T", str(fasta), "-o", str(path), str(made / "a.bam"), catch_stdout=False)
    pysam.index(str(path))
    return path, fasta.rename(made.parent / "moved.fa")


def test_a_cram_needs_no_genome_and_asks_no_server(cram, bed, expected, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        monkeypatch.setenv("REF_PATH", f"http://127.0.0.1:{server.getsockname()[1]}/%s")
        assert count([cram[0]], bed).counts.equals(expected)
        unindexed = shutil.copy(cram[0], bed.parent / "unindexed.cram")
        assert count([unindexed], bed, fasta=cram[1]).counts.equals(expected)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("indexed", [False, True])
def test_a_cram_whose_slices_span_chromosomes_needs_no_genome(made, cram, bed, expected, indexed):
    # Writers choose such slices where reads are sparse, as they are off a panel's targets.
    fasta, path = shutil.copy(cram[1], bed.with_name("gone.fa")), str(bed.with_name("a.cram"))
    options = ["-C", "--output-fmt-option", "multi_seq_per_slice=1", "-T", str(fasta), "-o", path]
    pysam.view(*options, str(made / "a.bam"), catch_stdout=False)
    fasta.unlink()
    if indexed:
        pysam.index(path)
    assert count([bed.with_name("a.cram")], bed).counts.equals(expected)


def test_the_genome_gives_each_targets_gc_content(cram, bed):
    panel = count([cram[0]], bed, fasta=cram[1]).panel
    bases = cram[1].read_text().split()[1]
    spans = (bases[start:end] for start, end in zip(panel["start"], panel["end"], strict=True))
    shares = [np.mean([base in "GC" for base in span]) for span in spans]
    assert panel["gc"].tolist() == pytest.approx(shares, abs=1e-4)


def test_a_faulty_cram_or_genome_is_named(cram, bed):
    bed.with_name("other.fa").write_text(">chr1\nACGT\n")
    with pytest.raises(InputError, match="length of 'chr1' differs"):
        count([cram[0]], bed, fasta=bed.with_name("other.fa"))
    data, faulty = cram[0].read_bytes(), bed.with_name("faulty.cram")
    for content, cause in ((data[:-500], "truncated"), (data[:-9000] + data[-5000:], "damaged")):
        faulty.write_bytes(content)
        with pytest.raises(InputError, match=f"faulty.cram is {cause}"):
            count([faulty], bed)


@pytest.mark.parametrize(("size", "cause"), [(0, "empty"), (30, "truncated"), (-28, "truncated")])
def test_a_cut_off_file_is_named(bam, bed, size, cause):
    bam.write_bytes(bam.read_bytes()[:size])
    with pytest.raises(InputError, match=f"a.bam is {cause}.*Also unreadable.*absent.bam"):
        count([bam, bam.with_name("absent.bam")], bed)


def test_chromosomes_are_matched_however_they_are_spelt(bam, bed, expected):
    bare = [(chrom[3:], start, end) for chrom, start, end in TARGETS]
    read = count([bam], write_bed(bed, [*bare, ("7_alt", 5, 90), bare[0]]))
    assert read.counts.equals(expected)
    assert "not every file has: 't12'" in str(read.notes) and "another: 't13'" in str(read.notes)


@pytest.mark.parametrize(
    ("targets", "cause"),
    [
        ([(c, start + 5000, end + 5000) for c, start, end in TARGETS], "no reads.*genome build"),
        ([*TARGETS, ("chr2", 400_000, 400_100)], "another genome build"),
        ([("chr9", 10, 200)], "chromosomes that .*a.bam does not have"),
    ],
)
def test_a_panel_for_another_genome_is_never_counted_as_zeros(bam, bed, targets, cause):
    with pytest.raises(InputError, match=cause):
        count([bam], write_bed(bed, targets))


def test_builds_are_named(bam, bed):
    other = shallow(bam.with_name("b.bam"), genome=GENOME | {"chr1": 248_956_422})
    with pytest.raises(InputError, match="different genome builds.*GRCh38"):
        count([bam, other], bed)
    assert "wrong places" in count([other], bed.rename(bed.with_name("panel.hg19.bed"))).notes[0]


def test_names_come_from_read_groups_and_are_never_guessed(bam, bed):
    unnamed = shallow(bam.with_name("plain.bam"), names=())
    assert list(count([bam, unnamed], bed).counts) == ["A", "plain"]
    assert list(count([bam, unnamed], bed, skip=["A"]).counts) == ["plain"]
    for names, cause in ((["A"], "2 files hold the sample 'A'"), (["B", "C"], "several samples")):
        other = shallow(bam.with_name("b.bam"), names=names)
        with pytest.raises(InputError, match=f"{cause}.*--name-by-file"):
            count([bam, other], bed)
        assert list(count([bam, other], bed, name_by_file=True).counts) == ["a", "b"]


def test_kept_counts_are_used_only_if_nothing_has_changed(bam, bed, expected, monkeypatch):
    scans, out = Counter(), bam.parent / "out"

    def counting(file, *rest):
        scans[file.path.name] += 1
        return scan.count_file(file, *rest)

    monkeypatch.setattr(batch, "count_file", counting)
    count([bam], bed, out=out)
    assert count([bam], bed, out=out).counts.equals(expected)
    with_duplicates = count([bam], bed, Filters(duplicates="keep"), out=out).counts
    count([bam, shallow(bam.with_name("b.bam"))], bed, out=out)
    assert scans == {"a.bam": 1, "b.bam": 1} and (with_duplicates > expected).all(axis=None)

    count([bam], bed, Filters(min_mapq=0), out=out)
    count([bam], write_bed(bed, TARGETS[1:]), Filters(min_mapq=0), out=out)
    dates = bam.stat()
    bam.write_bytes(bam.read_bytes())
    os.utime(bam, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    count([bam], bed, Filters(min_mapq=0), out=out)
    (entry,) = out.glob("*/*.npz")
    entry.write_bytes(entry.read_bytes()[:200])
    count([bam], bed, Filters(min_mapq=0), out=out)
    assert scans["a.bam"] == 5


def test_a_folder_of_bam_files_is_checked_and_counted_once(command, tmp_path):
    bams = [shallow(tmp_path / f"file{i}.bam", i, [f"S{i}"], depth=60) for i in range(7)]
    bed, out = write_bed(tmp_path / "panel.bed", TARGETS), tmp_path / "out"
    status, _, err = command("run", *bams)
    assert status == 2 and "--panel" in err
    first = json.loads(command("run", *bams, "--panel", bed, "--out", out, "--json")[1])
    assert [sample["name"] for sample in first["samples"]] == [f"S{i}" for i in range(7)]
    assert first["settings"]["counting"].startswith("capture assay, duplicates dropped")
    _, second, err = command("run", tmp_path, "--panel", bed, "--out", out, "--json")
    assert json.loads(second) == first and "7 unchanged files" in err
    assert read_counts([out / "bam_counts.tsv"]).counts.equals(count(bams, bed).counts)
    lists = pd.read_csv(out / "references.tsv", sep="\t")
    assert lists["sample_file"].unique().tolist() == list(map(str, bams))

    for _ in range(2):  # our own tables are not taken for coverage files
        again = command("run", tmp_path, "--panel", bed, "--out", tmp_path, "--json")[1]
        assert json.loads(again) == first

    # Version 1.0 read a folder's coverage files and passed over its BAM files.
    count(bams, bed).counts.add_prefix("table_").to_csv(tmp_path / "counts.csv")
    for flags, name in (([], "table_S0"), (["--format=bam"], "S0")):
        result = json.loads(command("run", tmp_path, "--panel", bed, "--json", *flags)[1])
        assert result["samples"][0]["name"] == name


def test_the_missing_extra_is_named(command, bam, bed, monkeypatch):
    monkeypatch.setitem(sys.modules, "batchcheck.files.alignments.batch", None)
    status, _, err = command("run", bam, "--panel", bed)
    assert status == 2 and "'bam' extra" in err
