"""Go through one file, skipping what its index shows to be far from every target."""

import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from threading import Event
from typing import IO

import numpy as np
from numpy.typing import NDArray

from analysis_lib.arrays import Ints
from analysis_lib.errors import InputError
from batchcheck.files.alignments import fragments
from batchcheck.files.alignments.blocks import DamagedError, read_blocks
from batchcheck.files.alignments.filters import Filters
from batchcheck.files.alignments.fragments import CHROMOSOME, NOWHERE, Places, Tally
from batchcheck.files.alignments.header import AGAIN, Alignment, bam_header
from batchcheck.files.alignments.index import has_cram_index, offsets_of

MOST_BLOCKS = 16  # at a time: a megabyte, which stays in the processor's cache
# From FLAG to TLEN. None of these depends on the genome's bases.
CRAM_FIELDS = "required_fields=0x1FE"
SAMTOOLS_VIEW = "import sys, pysam; pysam.view(*sys.argv[1:], catch_stdout=False)"


@dataclass(frozen=True)
class _Route:
    """One thread's part of a file.

    It counts the reads that start from ``first`` up to ``stop``. On the way lie stretches with
    targets, each with its start, its end and the offset in the file from which it must be read.
    """

    first: int
    stop: int
    starts: Ints
    ends: Ints
    offsets: Ints


WHOLE_FILE = _Route(0, NOWHERE + 1, np.array([0]), np.array([NOWHERE + 1]), np.array([0]))


def count_file(
    file: Alignment, places: Places, filters: Filters, threads: int, cancelled: Event
) -> tuple[Tally, bool]:
    """Count a file's fragments, and say whether it had an index to go by."""
    starts, ends = _stretches(places)

    def tally(routes: list[_Route], regions: str | None = None) -> Tally:
        def follow(route: _Route) -> tuple[NDArray[np.uint32], NDArray[np.uint32], Ints]:
            with _decoded(file, regions) if file.is_cram else file.path.open("rb") as stream:
                return _count(stream, file, route, places, filters, cancelled)

        with ThreadPoolExecutor(len(routes)) as pool:
            parts = zip(*pool.map(follow, routes), strict=True)
        counts, slots, sums = (reduce(np.add, part) for part in parts)
        compared = slots[:: 1 + len(slots) // fragments.COMPARED].copy()
        return Tally(counts, fragments.piling(slots), compared, *sums.tolist())

    with suppress(DamagedError):  # the fault may be the index's
        if file.is_cram and has_cram_index(file.path):
            return tally([WHOLE_FILE], _regions(file, starts, ends)), True
        if not file.is_cram and (offsets := offsets_of(file.path, starts)) is not None:
            parts = np.array_split(np.arange(starts.size), min(threads, starts.size))
            stops = [int(ends[part[-1]]) for part in parts]
            routes = [
                _Route(first, stop, starts[part], ends[part], offsets[part])
                for first, stop, part in zip([0, *stops], stops, parts, strict=False)
            ]
            return tally(routes), True
    try:
        return tally([WHOLE_FILE]), False
    except DamagedError as error:
        raise InputError(f"{file.path} is damaged: {error}. {AGAIN}") from error


def _stretches(places: Places) -> tuple[Ints, Ints]:
    """Return the starts and ends of the stretches in which a target's first reads can lie."""
    origins = places.start // CHROMOSOME * CHROMOSOME
    starts = np.maximum(places.start - fragments.LONGEST_FRAGMENT, origins)
    ends = places.reach + fragments.LONGEST_FRAGMENT
    gaps = np.flatnonzero(starts[1:] > ends[:-1])
    return starts[np.r_[0, gaps + 1]], ends[np.r_[gaps, -1]]


def _count(
    stream: IO[bytes],
    file: Alignment,
    route: _Route,
    places: Places,
    filters: Filters,
    cancelled: Event,
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], Ints]:
    counts = np.zeros((2, len(fragments.FATES), places.row.size), np.uint32)
    slots = np.zeros((places.row.size, fragments.SLOTS), np.uint32)
    settings = (len(file.lengths), route.first, route.stop, filters.min_mapq, filters.exclude_flags)
    data, n_blocks, furthest = bam_header(stream)[2], 1, 0
    sums = np.zeros(2, np.int64)  # of long reads and of twins
    while not cancelled.is_set():
        records = np.frombuffer(data, np.uint8)
        used, place, *found = fragments.count_records(records, places, *settings, counts, slots)
        if used < 0:
            raise DamagedError("a read's record makes no sense")
        sums += found
        if (furthest := max(furthest, place)) >= route.stop:
            return counts, slots, sums
        stretch = np.searchsorted(route.ends, furthest, side="right")
        if (offset := int(route.offsets[stretch])) and offset >> 16 >= stream.tell():
            data, n_blocks = _jump(stream, offset, route.starts[stretch]), 1
        elif more := read_blocks(stream, n_blocks):
            data, n_blocks = data[used:] + more, min(n_blocks + 1, MOST_BLOCKS)
        elif used < len(data):
            raise DamagedError("it ends in the middle of a read")
        else:
            return counts, slots, sums
    raise CancelledError


def _jump(stream: IO[bytes], offset: int, start: int) -> bytes:
    """Return the bytes from an offset on, having checked that its read lies before ``start``."""
    stream.seek(offset >> 16)
    data = read_blocks(stream, 1)[offset & 0xFFFF :]
    if len(data) < 12:
        data += read_blocks(stream, 1)
    chrom, position = struct.unpack_from("<4xii", data) if len(data) >= 12 else (-1, 0)
    if not 0 <= chrom * CHROMOSOME + position <= start:
        raise DamagedError("its index points at the wrong read")
    return data


def _regions(file: Alignment, starts: Ints, ends: Ints) -> str:
    """Write stretches as a BED file."""
    names = list(file.lengths)
    rows = zip(starts // CHROMOSOME, starts % CHROMOSOME, ends % CHROMOSOME, strict=True)
    return "".join(f"{names[chrom]}\t{start}\t{end}\n" for chrom, start, end in rows)


def _lay_blank_genome(file: Alignment, folder: Path) -> None:
    """Put a blank sequence where htslib looks for each chromosome, which is under its checksum.

    It insists on a genome for slices that span chromosomes, though it needs only their lengths.
    """
    with (folder / "blank").open("wb") as blank:
        blank.truncate(max(file.lengths.values()))  # a sparse file, which takes no room
    for checksum in file.checksums:
        (folder / checksum).symlink_to("blank")


@contextmanager
def _decoded(file: Alignment, regions: str | None) -> Iterator[IO[bytes]]:
    """Yield a CRAM's reads as an unpacked BAM, from a process that runs pysam's samtools."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as complaints:
        _lay_blank_genome(file, Path(scratch))
        arguments = ["-u", "--no-PG", "--input-fmt-option", CRAM_FIELDS]
        if regions is not None:
            Path(scratch, "regions.bed").write_text(regions, encoding="utf-8")
            arguments += ["-M", "-L", "regions.bed"]
        reading, writing = os.pipe()
        arguments += ["-o", f"/dev/fd/{writing}", str(file.path.absolute())]
        with open(reading, "rb") as stream:
            with open(writing, "wb"):  # our own end must close, or the stream would never end
                decoder = subprocess.Popen(
                    [sys.executable, "-c", SAMTOOLS_VIEW, *arguments],
                    cwd=scratch,
                    # htslib looks for the genome here, on no server, and keeps no copy of it.
                    env=os.environ | {"REF_PATH": ".", "REF_CACHE": ""},
                    stderr=complaints,
                    pass_fds=[writing],
                )
            try:
                yield stream
                if decoder.wait():
                    complaints.seek(0)
                    cause = complaints.readline(200).decode(errors="replace").strip()
                    raise DamagedError(f"it cannot be decoded ({cause})")
            finally:
                decoder.kill()
                decoder.wait()
