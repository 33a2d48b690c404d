"""Give each fragment to its target. This is all the work that is done for each read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis_lib.arrays import Ints
from analysis_lib.compiled import kernel

CHROMOSOME = 1 << 32  # a place is the chromosome's number times this, plus the position
NOWHERE = 1 << 62  # the place of a read without one, which sorts last
LONGEST_FRAGMENT = 1000  # mates that lie further apart do not show where a fragment ends
CAPTURE, AMPLICON = 0, 1
PASSED, MARKED, LOW_MAPQ, FLAGGED = FATES = range(4)  # marked as a duplicate; has an excluded flag
PAIRED, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE = 0x1, 0x4, 0x8, 0x10, 0x20
SECOND, DUPLICATE = 0x80, 0x400
ALIGNED, GAP = 0b110000001, 0b1100  # the CIGAR operations M, = and X; and D and N
SLOTS = 31  # a target's reads are sorted into these by their first base, to see if they pile up
FEWEST_FOR_PILES = 10
COMPARED = 300  # targets whose slots are kept, to see if the piles of two samples coincide

Bytes = NDArray[np.uint8]


class Places(NamedTuple):
    """Targets sorted by place, the furthest end so far, and each one's row in the panel."""

    start: Ints
    end: Ints
    reach: Ints
    row: Ints


@dataclass(frozen=True)
class Tally:
    """One file's fragments, counted for both assays, so that the batch can choose afterwards.

    Attributes
    ----------
    counts : numpy.ndarray
        By assay, by which of the `FATES` the filters gave them, and by target.
    piling : float
        The chance that two reads of a typical target start in the same slot, or NaN for want of
        reads. Sheared DNA gives 1 / `SLOTS`. Amplicons start at their primers, and give far more.
    slots : numpy.ndarray
        The reads in each slot of up to `COMPARED` targets.
    n_long : int
        The reads that passed and were long, and so could count for several targets.
    n_twins : int
        The fragments that passed, though the one before had the same strand and ends. Marking
        duplicates by position leaves none, and marking them by UMI leaves most amplicons so.
    """

    counts: NDArray[np.uint32]
    piling: float
    slots: NDArray[np.uint32]
    n_long: int
    n_twins: int = 0


def piling(slots: NDArray[np.uint32]) -> float:
    """Return `Tally.piling`, given the reads in each slot of each target."""
    reads = slots.sum(axis=1, dtype=float)
    pairs = np.einsum("ij,ij->i", slots, slots, dtype=float) - reads
    deep = reads >= FEWEST_FOR_PILES
    return float(np.median(pairs[deep] / (reads * (reads - 1))[deep])) if deep.any() else np.nan


def piles_coincide(tallies: list[Tally]) -> bool:
    """Tell whether most of the piling is at the same places in different samples.

    So it is at primers, however many lie in a target. PCR's copies of sheared DNA pile up anywhere.
    """
    slots = np.array([tally.slots for tally in tallies], dtype=float)
    reads = slots.sum(axis=2)
    own, own_pairs = (slots**2).sum(axis=(0, 2)), (reads**2).sum(axis=0)
    shared = (slots.sum(axis=0) ** 2).sum(axis=1) - own
    shared_pairs, total = reads.sum(axis=0) ** 2 - own_pairs, reads.sum(axis=0)
    deep = (shared_pairs > 0) & (own_pairs > FEWEST_FOR_PILES * total)
    between = shared[deep] / shared_pairs[deep] - 1 / SLOTS
    within = (own - total)[deep] / (own_pairs - total)[deep] - 1 / SLOTS
    return bool(2 * between.sum() > within.sum() > 0)


@kernel
def _short(data: Bytes, at: int) -> int:
    return np.int64(data[at]) | np.int64(data[at + 1]) << 8  # type: ignore[return-value]


@kernel
def _long(data: Bytes, at: int) -> int:
    return ((_short(data, at) | _short(data, at + 2) << 16) ^ 0x80000000) - 0x80000000


@kernel
def _is_record(data: Bytes, at: int, n_chroms: int) -> bool:
    """Tell whether a record's first 36 bytes make sense, as those at a wrong offset do not."""
    name = _short(data, at + 12) & 0xFF
    operations, bases = _short(data, at + 16), _long(data, at + 20)
    return (
        -1 <= _long(data, at + 4) < n_chroms
        and -1 <= _long(data, at + 24) < n_chroms
        and min(_long(data, at + 8) + 1, name - 1, bases) >= 0
        and 32 + name + 4 * operations + (bases + 1) // 2 + bases <= _long(data, at)
        and (at + 36 + name > data.size or data[at + 35 + name] == 0)
    )


@kernel
def _walk(data: Bytes, at: int, left: int, start: int, end: int) -> tuple[int, int]:
    """Return where a read that starts at ``left`` ends, and its aligned bases within a stretch."""
    cigar, bases = at + 36 + np.int64(data[at + 12]), 0
    for operation in range(_short(data, at + 16)):
        code = _long(data, cigar + 4 * operation)  # type: ignore[arg-type]
        size = code >> 4 & 0xFFFFFFF
        if ALIGNED >> (code & 0xF) & 1:
            bases += max(0, min(left + size, end) - max(left, start))
        if (ALIGNED | GAP) >> (code & 0xF) & 1:
            left += size
    return left, bases


@kernel
def count_records(
    data: Bytes,
    places: Places,
    n_chroms: int,
    first: int,
    stop: int,
    min_mapq: int,
    excluded: int,
    counts: NDArray[np.uint32],
    slots: NDArray[np.uint32],
) -> tuple[int, int, int, int]:
    """Count the whole BAM records in ``data`` that are placed from ``first`` up to ``stop``.

    The offsets are those of section 4.2 of the SAM specification. Returns the bytes used, or -1
    at a record that cannot be one, the last record's place, and `Tally`'s long reads and twins.
    """
    used, place, n_long, n_twins = 0, -1, 0, 0
    latest = np.full((2, 2), -1)  # the ends of the last fragment that passed, on each strand
    while used + 36 <= data.size:
        at, size = used, _long(data, used)
        if not _is_record(data, at, n_chroms):
            return -1, place, n_long, n_twins
        if at + 4 + size > data.size:
            break
        used += 4 + size
        chrom, flag = _long(data, at + 4), _short(data, at + 18)
        place = chrom * CHROMOSOME + _long(data, at + 8) if chrom >= 0 else NOWHERE
        has_mate = (flag & PAIRED) != 0 and (flag & MATE_UNMAPPED) == 0
        if flag & UNMAPPED or not first <= place < stop:
            continue
        if has_mate and flag & SECOND:  # the first read stands for the pair
            continue
        fate = MARKED if flag & DUPLICATE else PASSED
        if flag & excluded or data[at + 13] < min_mapq:
            fate = FLAGGED if flag & excluded else LOW_MAPQ

        left = place
        right, aligned = _walk(data, at, place, 0, NOWHERE)
        reverse = (flag & REVERSE) != 0
        length = -_long(data, at + 32) if reverse else _long(data, at + 32)
        facing = reverse != ((flag & MATE_REVERSE) != 0) and _long(data, at + 24) == chrom
        whole = has_mate and facing and 0 < length <= LONGEST_FRAGMENT
        if whole and reverse:
            left = right - length
        elif whole:
            right = left + length

        captured, amplified = _best_targets(places, left, right, whole, reverse)
        if captured < 0:
            continue
        if right - left > LONGEST_FRAGMENT:
            _count_long(data, at, places, left, right, aligned, amplified, counts[:, fate])
            n_long += fate <= MARKED and aligned > LONGEST_FRAGMENT
        elif whole or _walk(data, at, left, places.start[captured], places.end[captured])[1]:
            counts[CAPTURE, fate, places.row[captured]] += 1
            counts[AMPLICON, fate, places.row[amplified]] += 1
        if fate <= MARKED:
            slots[places.row[amplified], (right if reverse else left) % SLOTS] += 1
        if fate == PASSED:
            strand = np.int64(reverse)
            n_twins += latest[strand, 0] == left and latest[strand, 1] == right
            latest[strand, 0], latest[strand, 1] = left, right
    return used, place, n_long, n_twins


@kernel
def _count_long(
    data: Bytes,
    at: int,
    places: Places,
    left: int,
    right: int,
    aligned: int,
    amplicon: int,
    counts: NDArray[np.uint32],
) -> None:
    """Count a long read for each target that holds half of its bases, or is half covered by them.

    In an amplicon assay, a read that runs from end to end of one amplicon counts for that alone.
    """
    misfit = abs(left - places.start[amplicon]) + abs(right - places.end[amplicon])
    is_amplicon = 10 * misfit < right - left
    target = _first_to_reach(places, left)
    while target < places.start.size and places.start[target] < right:
        start, end = places.start[target], places.end[target]
        if 2 * _walk(data, at, left, start, end)[1] > min(end - start, aligned):
            counts[CAPTURE, places.row[target]] += 1
            if target == amplicon or not is_amplicon:
                counts[AMPLICON, places.row[target]] += 1
        target += 1


@kernel
def _first_to_reach(places: Places, left: int) -> int:
    """Return the first target that ends after a place."""
    target, above = 0, places.start.size
    while target < above:
        middle = (target + above) // 2
        if places.reach[middle] > left:
            above = middle
        else:
            target = middle + 1
    return target


@kernel
def _best_targets(
    places: Places, left: int, right: int, whole: bool, reverse: bool
) -> tuple[int, int]:
    """Return the target that a fragment overlaps most, and that which it fits best, or -1.

    An amplicon fits by how near its ends are to the fragment's. A lone read may stop short of the
    far end, so that only breaks a tie. The last tie goes to the first target.
    """
    target, captured, amplified = _first_to_reach(places, left), -1, -1
    most, least = (0, 0), (NOWHERE, 0)
    while target < places.start.size and places.start[target] < right:
        start, end = places.start[target], places.end[target]
        if end > left:
            overlap = (min(end, right) - max(start, left), start - end)
            if overlap > most:
                most, captured = overlap, target
            short = 0 if whole else max(0, left - start if reverse else end - right)
            misfit = (abs(left - start) + abs(right - end) - short, short)
            if misfit < least:
                least, amplified = misfit, target
        target += 1
    return captured, amplified
