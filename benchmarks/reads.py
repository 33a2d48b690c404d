"""Simulated BAM files, for the counting benchmark and the tests. The bases are random."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pysam

READ = 100
Read = tuple[str, int, str, int, int, str, str, int, int]  # the first nine fields of a SAM line


def pair(
    name: str, chrom: str, start: int, end: int, forward: bool, flags: int = 0, mapq: int = 60
) -> list[Read]:
    """Return the two reads of a fragment, whose first read is the left one if ``forward``."""
    length, cigar = end - start, f"{min(READ, end - start)}M"
    left, right = start + 1, max(start, end - READ) + 1
    return [
        (name, (99 if forward else 163) | flags, chrom, left, mapq, cigar, "=", right, length),
        (name, (147 if forward else 83) | flags, chrom, right, mapq, cigar, "=", left, -length),
    ]


def sheared(
    targets: Iterable[tuple[str, int, int]], depth: float, rng: np.random.Generator
) -> Iterator[Read]:
    """Yield hybrid capture's fragments, some of them duplicates, badly mapped or not primary."""
    for chrom, start, end in targets:
        n = rng.poisson(depth)
        middles, halves = rng.integers(start - 150, end + 150, n), rng.integers(40, 200, n)
        flags = rng.choice([0, 0x400, 0x100, 0x800, 0x200], n, p=[0.84, 0.1, 0.02, 0.02, 0.02])
        mapq = rng.choice([60, 20, 19, 0], n, p=[0.85, 0.05, 0.05, 0.05])
        for i, (middle, half) in enumerate(zip(middles.tolist(), halves.tolist(), strict=True)):
            span = (middle - half, middle + half)
            yield from pair(f"{chrom}.{start}.{i}", chrom, *span, i % 2 == 0, flags[i], mapq[i])


def write_bam(
    path: Path, genome: Mapping[str, int], reads: Iterable[Read], samples: Iterable[str] = ()
) -> Path:
    """Write the reads as a sorted and indexed BAM file, with a read group for each sample."""
    header = pysam.AlignmentHeader.from_dict(
        {
            "HD": {"VN": "1.6", "SO": "coordinate"},
            "SQ": [{"SN": name, "LN": length} for name, length in genome.items()],
            "RG": [{"ID": str(i), "SM": name} for i, name in enumerate(samples)],
        }
    )
    rng, order = np.random.default_rng(0), {name: i for i, name in enumerate([*genome, "*"])}
    # Overlapping reads share their bases, so the file packs about as well as a real one.
    bases = "".join(rng.choice(list("ACGT"), 100_000 + 10_000))
    qualities = "".join(rng.choice(list("F:,#"), len(bases), p=[0.85, 0.09, 0.05, 0.01]))
    with pysam.AlignmentFile(str(path), "wb", header=header) as file:
        for i, read in enumerate(sorted(reads, key=lambda x: (order[x[2]], x[3]))):
            record = pysam.AlignedSegment.fromstring("\t".join(map(str, (*read, "*", "*"))), header)
            length = record.infer_query_length() or READ
            record.query_sequence = bases[read[3] % 100_000 : read[3] % 100_000 + length]
            at = i * 7919 % 100_000
            record.query_qualities = pysam.qualitystring_to_array(qualities[at : at + length])
            file.write(record)
    pysam.index(str(path))
    return path
