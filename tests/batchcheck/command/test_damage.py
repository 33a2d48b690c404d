"""Any damage to a binary file ends in the right counts or a clear error.

Set BATCHCHECK_FUZZ to a number to try that many times as much damage.
"""

import os
import shutil
import time

import numpy as np
import pytest

pysam = pytest.importorskip("pysam", reason="needs the bam extra")

from batchcheck import InputError, check_batch  # noqa: E402
from batchcheck.command import stored  # noqa: E402
from batchcheck.command.inputs import Inputs  # noqa: E402
from batchcheck.files.alignments import kept  # noqa: E402
from batchcheck.files.alignments.batch import count_alignments  # noqa: E402
from batchcheck.files.alignments.filters import Filters  # noqa: E402
from batchcheck.files.alignments.header import read_header  # noqa: E402
from batchcheck.files.alignments.scan import count_file  # noqa: E402
from batchcheck.files.alignments.targets import locate  # noqa: E402
from benchmarks.reads import sheared, write_bam  # noqa: E402

EFFORT = int(os.environ.get("BATCHCHECK_FUZZ", "1"))
GENOME = {"empty1": 900, "empty2": 900, "chr1": 200_000, "chr2": 200_000}
TARGETS = [(c, at, at + 150) for c in ("chr1", "chr2") for at in range(10_000, 200_000, 45_000)]
SECONDS = 5


class Deadline:
    """Stands in for the event that cancels a count, so that a loop fails and does not hang."""

    def __init__(self):
        self.end = time.monotonic() + SECONDS

    def is_set(self):
        return time.monotonic() > self.end


def damaged(data, times):
    """Yield copies with a bit flipped, a byte replaced, or a stretch blanked, lost or repeated."""
    rng = np.random.default_rng(0)
    for _ in range(times * EFFORT):
        copy, at, size = bytearray(data), rng.integers(len(data)), rng.integers(1, 40)
        match rng.integers(8):
            case 0:
                copy[at] = rng.integers(256)
            case 1:
                copy[at : at + size] = bytes(size)
            case 2:
                del copy[at : at + rng.choice([size, len(data)])]
            case 3:
                copy[at:at] = copy[at : at + size]
            case _:
                copy[at] ^= 1 << rng.integers(8)
        yield bytes(copy)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    between = [(chrom, start + 20_000, end + 20_000) for chrom, start, end in TARGETS[:4]]
    reads = sheared(TARGETS + between, 100, np.random.default_rng(0))
    bam, bed = write_bam(folder / "a.bam", GENOME, reads, ["A"]), folder / "panel.bed"
    bed.write_text("".join(f"{chrom}\t{start}\t{end}\n" for chrom, start, end in TARGETS))
    panel = count_alignments([bam], bed, Filters(), out=folder)[0].panel
    return folder, locate(panel, read_header(bam))


@pytest.fixture
def bam(made, tmp_path):
    shutil.copytree(made[0], tmp_path, dirs_exist_ok=True)
    return tmp_path / "a.bam"


@pytest.fixture
def count(made, bam):
    return lambda: count_file(read_header(bam), made[1], Filters(), 2, Deadline())[0].counts


@pytest.mark.parametrize("ending", ["bai", "csi"])
def test_a_damaged_index_changes_no_count(bam, count, ending):
    right, index = count(), bam.with_name(f"a.bam.{ending}")
    if ending == "csi":
        bam.with_name("a.bam.bai").unlink()
        pysam.index("-c", str(bam))
    for data in damaged(index.read_bytes(), 250 if ending == "bai" else 30):
        index.write_bytes(data)
        assert np.array_equal(count(), right)


def test_a_damaged_bam_gives_the_right_counts_or_an_error(bam, count):
    right, whole, refused = count(), bam.read_bytes(), 0
    # No checksum covers the size of a block.
    sizes = [at + 17 for at in range(len(whole)) if whole.startswith(b"\x1f\x8b\x08\x04", at)]
    larger = [whole[:at] + b"\xff" + whole[at + 1 :] for at in sizes]
    for data in (*larger, *damaged(whole, 60)):
        bam.write_bytes(data)
        try:
            assert np.array_equal(count(), right)
        except InputError as error:
            refused += "a.bam" in str(error)
    assert refused > 30


def test_records_that_were_written_wrongly_never_crash_the_count(bam, count):
    with pysam.BGZFile(str(bam)) as stream:
        unpacked = stream.read(6000)
    bam.with_name("a.bam.bai").unlink()
    causes = []
    for data in damaged(unpacked, 100):
        with pysam.BGZFile(str(bam), "wb") as stream:
            stream.write(data)
        try:
            assert count().sum() <= 2 * len(data) / 36 * len(TARGETS)
        except InputError as error:
            causes.append(str(error))
    assert "makes no sense" in str(causes) and "ends in the middle" in str(causes)


def test_damaged_kept_counts_are_never_used(bam):
    (entry,) = bam.parent.glob("*/*.npz")
    right = kept.load(bam.parent, entry.name)
    for data in damaged(entry.read_bytes(), 200):
        entry.write_bytes(data)
        if found := kept.load(bam.parent, entry.name):
            assert all(map(np.array_equal, vars(found).values(), vars(right).values()))


def test_damaged_stored_normals_are_right_or_refused(batch, tmp_path):
    counts = batch.counts.iloc[:, :3]
    for data in damaged(stored.pack(Inputs(counts, None), check_batch(counts)), 300):
        (tmp_path / "counts.npz").write_bytes(data)
        try:
            assert np.array_equal(stored.load(tmp_path)[0].counts, counts)
        except InputError as error:
            assert "damaged" in str(error)
