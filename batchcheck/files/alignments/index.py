"""Where in a BAM file the reads of each place begin, by its .bai or .csi index."""

import gzip
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis_lib.arrays import Ints
from batchcheck.files.alignments.blocks import DamagedError, read_blocks
from batchcheck.files.alignments.fragments import CHROMOSOME

BAI_SHIFT, BAI_DEPTH = 14, 5


def index_files(path: Path, *endings: str) -> list[Path]:
    """Return the indexes beside a file, or beside that to which it links, as x.bam.bai or x.bai."""
    stems = [stem for x in (path, path.resolve()) for stem in (x, x.with_suffix(""))]
    return [x for stem in stems for end in endings if (x := Path(f"{stem}{end}")).is_file()]


def offsets_of(path: Path, places: Ints) -> Ints | None:
    """Return for each place the offset of a read that lies before all the reads that reach it.

    That is one entry of the index earlier than needed. A .bai has no checksum, so this lets the
    read itself show that nothing was skipped.

    An offset is a block's position in the file, times 65,536, plus a position in that block.
    Without an index that belongs to the file as it is now, return None.
    """
    for index in index_files(path, ".bai", ".csi"):
        with suppress(
            DamagedError, OSError, EOFError, ValueError, OverflowError, struct.error, zlib.error
        ):
            marks, offsets, last = _read_index(index.read_bytes())
            if offsets.max() <= last and _reads_end_at(path, last):
                order = np.argsort(marks, kind="stable")
                offsets = np.maximum.accumulate(offsets[order])
                needed = offsets[np.searchsorted(marks[order], places, side="right") - 1]
                return offsets[(np.searchsorted(offsets, needed) - 1).clip(0)]
    return None


def has_cram_index(path: Path) -> bool:
    """Tell whether a CRAM file's index is whole, and no older than the file."""
    for index in index_files(path, ".crai")[:1]:
        with suppress(OSError, EOFError, zlib.error):
            is_whole = bool(gzip.decompress(index.read_bytes()))
            return is_whole and index.stat().st_mtime >= path.stat().st_mtime
    return False


def _read_index(data: bytes) -> tuple[Ints, Ints, int]:
    """Return places, the offset of the first read that reaches each, and where the reads end."""
    is_csi = not data.startswith(b"BAI\1")
    shift, depth, at = BAI_SHIFT, BAI_DEPTH, 4
    if is_csi:
        data = gzip.decompress(data)
        magic, shift, depth, extra = struct.unpack_from("<4siii", data)
        if magic != b"CSI\1" or not 0 <= shift <= shift + 3 * depth < 63:
            raise DamagedError("not an index")
        at = 16 + extra
    level_starts = (8 ** np.arange(depth + 2) - 1) // 7  # bins are numbered level by level
    n_bins = int(level_starts[-1])  # one more bin, beyond those, holds statistics
    count, offset = struct.Struct("<I"), struct.Struct("<q")
    bin_head = struct.Struct("<IqI" if is_csi else "<II")
    marks, offsets, last = [np.array([-CHROMOSOME])], [np.array([0])], 0
    (n_chroms,), at = count.unpack_from(data, at), at + 4
    for chrom in range(n_chroms):
        (n_used,), at = count.unpack_from(data, at), at + 4
        bins = []
        for _ in range(n_used):
            head = bin_head.unpack_from(data, at)
            at += bin_head.size + 16 * head[-1]
            if head[0] < n_bins and head[-1]:
                bins.append(head[:2])
                last = max(last, *offset.unpack_from(data, at - 8))
        if is_csi:
            number, first = np.array(bins, np.int64).reshape(-1, 2).T
            level = np.searchsorted(level_starts, number, side="right") - 1
            starts = (number - level_starts[level]) << (shift + 3 * (depth - level))
        else:
            first = np.frombuffer(data, "<i8", count.unpack_from(data, at)[0], at + 4)
            starts, at = np.arange(first.size) << shift, at + 4 + first.nbytes
        marks.append(chrom * CHROMOSOME + starts)
        offsets.append(first)
    return np.concatenate(marks), np.concatenate(offsets), last


def _reads_end_at(path: Path, offset: int) -> bool:
    """Tell whether only unplaced reads follow. Unlike a date, this survives copying the files."""
    if not 0 < offset >> 16 <= path.stat().st_size:
        return False
    with path.open("rb") as stream:
        stream.seek(offset >> 16)
        data, within = read_blocks(stream, 2), offset & 0xFFFF
    return len(data) == within or data[within + 4 : within + 8] == b"\xff" * 4
