"""Nothing that a run is given goes unused without a word: no file, no option and no UMI."""

import json

import numpy as np
import pytest

from batchcheck import InputError
from batchcheck.command import stored
from batchcheck.files import read_counts

pytest.importorskip("pysam", reason="needs the bam extra")

from benchmarks.reads import write_bam

STARTS = range(1000, 25_000, 2000)
NAMES = ("anna", "bert", "carl", "dora")


@pytest.fixture
def bed(tmp_path):
    (tmp_path / "p.bed").write_text("".join(f"1\t{at}\t{at + 100}\n" for at in STARTS))
    return tmp_path / "p.bed"


@pytest.fixture
def table(batch, tmp_path):
    start = 100 * np.arange(75)
    batch.counts.assign(chrom="chr1", start=start, end=start + 100).to_csv(tmp_path / "t.csv")
    return tmp_path / "t.csv"


@pytest.mark.parametrize("left", ["", "\n", "\0" * 200, "ampli", "amplicon,reads\n"])
@pytest.mark.parametrize("named", [False, True])
def test_an_unfinished_coverage_file_stops_the_run(batch, tmp_path, left, named):
    for name, (_, reads) in zip(NAMES, batch.counts.items(), strict=False):
        reads.rename("reads").to_csv(tmp_path / f"{name}.csv", index_label="amplicon")
    (tmp_path / "done.flag").touch()
    (tmp_path / "carl.csv").write_text(left)
    given = sorted(tmp_path.iterdir()) if named else [tmp_path]
    with pytest.raises(InputError, match=r"carl\.csv"):
        read_counts(given)
    assert list(read_counts(given, skip=["carl.csv"]).counts) == ["anna", "bert", "dora"]


def test_options_that_do_not_apply_to_a_table_are_named(command, table):
    def warnings(*flags):
        return str(json.loads(command("run", table, "--json", *flags)[1])["warnings"])

    found = warnings("--min-mapq", 0, "--duplicates", "drop", "--sheet", "A")
    assert "--duplicates, --min-mapq" in found and "--sheet was not used" in found
    assert "ot used" not in warnings()


def test_a_genome_beside_counts_gives_their_gc_or_says_why_not(
    command, table, counts_file, tmp_path
):
    fasta = tmp_path / "genome.fa"
    assert "no file" in command("run", table, "--fasta", fasta)[2]
    fasta.write_text(">1\n" + "GCGA" * 1000 + "GAAA" * 1000 + "\n")
    assert command("run", table, "--fasta", fasta, "--out", tmp_path / "out")[0] == 0
    assert stored.load(tmp_path / "out")[0].panel["gc"].tolist() == [0.75] * 40 + [0.25] * 35
    assert "--fasta was not used" in command("run", counts_file, "--fasta", fasta, "--json")[1]


def amplicons(folder, molecules):
    """Write about 120 reads on each amplicon, of which each sample has its own number unmarked."""
    folder.mkdir()
    for name, unmarked in zip(NAMES, molecules, strict=False):
        reads = [
            (f"r{i}", 0x400 * (i >= unmarked), "1", at, 60, "100M", "*", 0, 0)
            for at in STARTS
            for i in range(120 + (at + ord(name[0])) % 7 * (name != NAMES[0]))
        ]
        write_bam(folder / f"{name}.bam", {"1": 30_000}, reads, [name])
    return folder


@pytest.mark.parametrize(
    ("molecules", "fragments", "hint"),
    [
        ((40, 50), 40, "--duplicates keep"),
        ((1, 1), 120, None),  # marked by position
        ((40, 50, 1), 120, "--duplicates drop"),
        ((130, 130), 120, None),
    ],
)
def test_amplicons_duplicates_are_dropped_only_if_umis_marked_them(
    command, bed, tmp_path, molecules, fragments, hint
):
    bams = amplicons(tmp_path / "bams", molecules)
    assert command("count", bams, "--panel", bed, "--out", tmp_path / "all.npz")[0] == 0
    for given in (bams, tmp_path / "all.npz"):
        result = json.loads(command("run", given, "--panel", bed, "--json")[1])
        assert result["samples"][0]["fragments"] == fragments * len(STARTS)
        notes = [note for note in result["warnings"] if "--duplicates" in note]
        assert len(notes) == bool(hint) and all(hint in note for note in notes)


def test_umi_amplicons_are_counted_as_their_stored_normals_were(command, bed, tmp_path):
    flags = ("--panel", bed, "--json")
    old, new = amplicons(tmp_path / "old", (40,) * 4), amplicons(tmp_path / "new", (30,))
    (old / "anna.bam").unlink()
    assert command("run", old, *flags, "--duplicates", "keep", "--out", tmp_path / "out")[0] == 0
    result = json.loads(command("run", new, *flags, "--normals", tmp_path / "out")[1])
    assert "duplicates kept" in result["settings"]["counting"] and "UMI" in str(result["warnings"])


def test_a_mistyped_path_beside_alignments_stops_the_run(command, bed, tmp_path):
    bams = amplicons(tmp_path / "bams", (120,))
    status, _, err = command("run", bams, tmp_path / "more", "--panel", bed)
    assert status == 2 and "more does not exist" in err
