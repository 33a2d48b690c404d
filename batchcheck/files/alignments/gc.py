"""Each target's GC content, from the genome."""

from pathlib import Path

import numpy as np
import pandas as pd
import pysam

from analysis_lib.arrays import Floats
from analysis_lib.errors import InputError
from batchcheck.files.genome import chromosome


def open_genome(fasta: Path) -> pysam.FastaFile:
    """Open the file of ``--fasta``."""
    if not fasta.is_file():
        raise InputError(f"--fasta: there is no file {fasta}.")
    try:
        return pysam.FastaFile(str(fasta.absolute()))
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {fasta} as a genome. It must be a FASTA file, plain or packed with "
            "bgzip, that samtools faidx can index. Counting also works without --fasta."
        ) from error


def gc_content(fasta: Path, panel: pd.DataFrame) -> Floats:
    """Return the share of G and C among each target's known bases, or NaN if it has none."""
    shares = np.full(len(panel), np.nan)
    with open_genome(fasta) as genome:
        names = {chromosome(name): name for name in genome.references}
        for row, (chrom, start, end) in enumerate(panel[["chrom", "start", "end"]].to_numpy()):
            name = None if pd.isna(chrom) or pd.isna(start + end) else names.get(chromosome(chrom))
            bases = (
                genome.fetch(name, max(int(start), 0), int(max(start, end))).upper() if name else ""
            )
            strong, weak = (sum(map(bases.count, pair)) for pair in ("GC", "AT"))
            if strong + weak:
                shares[row] = round(strong / (strong + weak), 4)
    return shares
