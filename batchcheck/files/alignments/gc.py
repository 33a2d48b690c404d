"""Each target's GC content, from the genome."""

from pathlib import Path

import numpy as np
import pandas as pd
import pysam

from analysis_lib.arrays import Floats


def gc_content(fasta: Path, panel: pd.DataFrame) -> Floats:
    """Return the share of G and C among each target's known bases, or NaN if it has none."""
    shares = np.full(len(panel), np.nan)
    with pysam.FastaFile(str(fasta.absolute())) as genome:
        names = {name.removeprefix("chr"): name for name in genome.references}
        for row, (chrom, start, end) in enumerate(panel[["chrom", "start", "end"]].to_numpy()):
            name = names.get(chrom.removeprefix("chr"))
            bases = genome.fetch(name, int(start), int(end)).upper() if name else ""
            strong, weak = (sum(map(bases.count, pair)) for pair in ("GC", "AT"))
            if strong + weak:
                shares[row] = round(strong / (strong + weak), 4)
    return shares
