"""Long reads, reads that the filters drop, and the genome in a BAM file's header."""

import json

import numpy as np
import pytest

pytest.importorskip("pysam", reason="needs the bam extra")

from batchcheck.files.alignments.batch import count_alignments  # noqa: E402
from batchcheck.files.alignments.filters import Filters  # noqa: E402
from benchmarks.reads import write_bam  # noqa: E402

GENOME = {"chr1": 248_956_422}
STARTS = [6_000_000 * (1 + i // 6) + 3000 * (i % 6) for i in range(24)]


def read(start, cigar="100M", flag=0, mapq=60):
    return ("r", int(flag), "chr1", int(start) + 1, int(mapq), cigar, "*", 0, 0)


@pytest.fixture
def bed(tmp_path):
    rows = (f"1\t{at}\t{at + 150}\tG{i // 6}_exon{1 + i % 6}\n" for i, at in enumerate(STARTS))
    (tmp_path / "panel.bed").write_text("".join(rows))
    return tmp_path / "panel.bed"


def capture(folder, name, seed, kept=1.0, low=0.0, genome=GENOME):
    """The second gene has these shares of the usual reads at a good and a low mapping quality."""
    rng, reads = np.random.default_rng(seed), []
    for i, at in enumerate(STARTS):
        for share, mapq in ((kept, 60), (low, 0)) if i // 6 == 1 else ((1, 60),):
            starts = rng.integers(at - 80, at + 130, rng.poisson(80 * share))
            reads += [read(start, mapq=mapq) for start in starts]
    return write_bam(folder / f"{name}.bam", genome, reads, [name])


def test_a_long_read_counts_for_each_target_that_it_covers_and_not_for_its_gaps(tmp_path, bed):
    at = STARTS[0]
    reads = [read(at - 100 + i, "500M3000D3000M") for i in range(30)]
    reads += [read(at + 8900, "80M700D80M")] + [read(x, "150M") for x in STARTS[4:]]
    bam = write_bam(tmp_path / "a.bam", GENOME, reads, ["A"])
    for assay in ("capture", "amplicon"):
        found, counting = count_alignments([bam], bed, Filters(assay))
        assert found.counts["A"].tolist()[:5] == [30, 0, 30, 0, 1]
        assert "long reads" in counting and "Long reads" in found.notes[0]


def test_long_amplicons_that_overlap_keep_their_own_reads(tmp_path):
    (tmp_path / "p.bed").write_text("chr1\t1000\t6000\nchr1\t2000\t7000\n")
    bam = write_bam(tmp_path / "a.bam", GENOME, [read(1000, "5000M")] * 20 + [read(2000, "5000M")])
    found, _ = count_alignments([bam], tmp_path / "p.bed", Filters("amplicon"))
    assert found.counts["a"].tolist() == [20, 1]


def test_a_deletion_made_by_mapping_quality_is_marked_and_a_real_one_is_not(command, tmp_path, bed):
    for i in range(6):
        capture(tmp_path, f"S{i}", i, low=0.2)
    capture(tmp_path, "real", 6, kept=0, low=0.2)
    capture(tmp_path, "alt", 7, kept=0, low=1.2, genome=GENOME | {"chr1_KI270762v1_alt": 354_444})
    _, out, err = command("run", tmp_path, "--panel", bed, "--json", "--bootstrap", 20)
    result = json.loads(out)
    assert {x["sample"]: x["low_mapq"] for x in result["calls"]} == {"real": False, "alt": True}
    assert (result["calls"][0]["chrom"], result["calls"][0]["exons"]) == ("chr1", ["G1 exons 1-6"])
    assert "other contigs than the rest: 'alt.bam'" in str(result["warnings"])
    assert "Probably false: alt at G1 (" in str(result["warnings"])
    dropped = {x["name"]: x["dropped_mapq"] for x in result["samples"]}
    assert dropped["alt"] > 4 * dropped["real"] > 0
    assert result["genome"] == {"build": "GRCh38", "source": "reads", "lengths": GENOME}
    assert "Genome: GRCh38" in err
    status, _, err = command("run", tmp_path, "--panel", bed, "--genome", "hg19")
    assert status == 2 and "are on GRCh38" in err


def test_what_was_dropped_is_kept_with_its_reason(tmp_path, bed):
    fates = [(0, 60)] * 11 + [(0x400, 60)] * 3 + [(0, 19)] * 2 + [(0x200, 60)]
    reads = [read(at + i, "100M", *fate) for at in STARTS for i, fate in enumerate(fates)]
    reads += [read(STARTS[0] + i, mapq=0) for i in range(20)]
    bam = write_bam(tmp_path / "a.bam", GENOME, reads, ["A"])
    for _ in range(2):  # the second time from the kept counts
        found, _ = count_alignments([bam], bed, Filters(), out=tmp_path / "out")
        assert found.losses.totals.loc["A"].tolist() == [11 * 24, 3 * 24, 2 * 24 + 20, 24]
        assert "low mapping quality: G0_exon1." in found.notes[0]


def piled(folder, name, seed, sites_seed):
    """Twenty places in each target, and all but the first read of each marked as duplicates."""
    rng, sites, reads = np.random.default_rng(seed), np.random.default_rng(sites_seed), []
    for at in STARTS:
        starts = rng.choice(sites.integers(at - 80, at + 130, 20), 100).tolist()
        reads += [read(x, flag=0x400 * (x in starts[:i])) for i, x in enumerate(starts)]
    return write_bam(folder / f"{name}.bam", GENOME, reads, [name])


def test_duplicates_count_if_they_pile_up_at_the_same_places_in_every_sample(
    command, tmp_path, bed
):
    copies = [piled(tmp_path, f"PCR{i}", i, 10 + i) for i in range(2)]
    found, counting = count_alignments(copies, bed, Filters())
    assert "duplicates dropped" in counting and "--duplicates keep" in found.notes[0]

    tiled = [piled(tmp_path, f"T{i}", i, 10) for i in range(3)]
    err = command("run", *tiled[:2], "--panel", bed, "--out", tmp_path / "march")[2]
    assert "duplicates kept" in err
    # One file cannot show that, and follows its normals.
    assert (
        "duplicates kept"
        in command("run", tiled[2], "--panel", bed, "--normals", tmp_path / "march")[2]
    )


def test_counts_kept_by_an_earlier_release_are_made_again(tmp_path, bed):
    bam, out = capture(tmp_path, "A", 0), tmp_path / "out"
    counts = count_alignments([bam], bed, Filters(), out=out)[0].counts
    (entry,) = out.glob("*/*.npz")
    np.savez(entry, counts=np.ones((2, 2, len(STARTS)), np.uint32), piling=0.03)
    assert count_alignments([bam], bed, Filters(), out=out)[0].counts.equals(counts)
    assert "unchanged file" in count_alignments([bam], bed, Filters(), out=out)[0].summary


def test_normals_stored_without_their_genome_still_serve(command, tmp_path, bed):
    old, archive = tmp_path / "old", tmp_path / "old" / "counts.npz"
    command("run", *(capture(tmp_path, f"N{i}", i) for i in range(5)), "--panel", bed, "--out", old)
    new = capture(tmp_path, "new", 9, kept=0, genome=GENOME | {"chrEBV": 171_823})
    arguments = ("run", new, "--panel", bed, "--normals", old, "--json", "--bootstrap", 20)
    assert "normals were aligned to a genome with other contigs" in command(*arguments)[1]

    arrays = dict(np.load(archive))
    about = json.loads(arrays["batchcheck"].tobytes())
    del about["genome"]
    np.savez(archive, **arrays | {"batchcheck": np.frombuffer(json.dumps(about).encode(), "u1")})
    (call,) = json.loads(command(*arguments)[1])["calls"]
    assert (call["sample"], call["genes"], call["low_mapq"]) == ("new", ["G1"], False)
