"""How chromosomes are named, and the human genome builds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck.messages import quoted

HUMAN = [*map(str, range(1, 23)), "X", "Y"]
# RefSeq numbers the chromosomes of GRCh37 and GRCh38 from 1, and those of T2T-CHM13 from 60925.
ACCESSIONS = {f"NC_{first + i:06}": name for first in (1, 60925) for i, name in enumerate(HUMAN)}
MITOCHONDRION = re.compile(r"MT(DNA)?|MITO\w*|NC_012920|NC_001807")
OTHER = "other"  # the genome of any other species or build


@dataclass(frozen=True, eq=False)
class Build:
    """A human genome build.

    Attributes
    ----------
    name, aliases : str
        Its name, and a pattern for all that people call it.
    sex_linked : dict
        For X and Y, the end of the first pseudoautosomal region and the start of the second, as in
        a BED file. Between them men have one copy, and beyond them everybody has two.
    lengths : tuple of int
        Of the chromosomes in `HUMAN`.
    """

    name: str
    aliases: str
    sex_linked: dict[str, tuple[int, int]]
    lengths: tuple[int, ...]

    def length(self, name: str) -> int | None:
        """Return the length of a chromosome, given its plain name."""
        return self.lengths[HUMAN.index(name)] if name in HUMAN else None


# From the Genome Reference Consortium, and from the T2T consortium for CHM13 version 2.0.
BUILDS = (
    Build(
        "GRCh38",
        r"hg38|grch38|(?<![a-z])b38|hs38",
        {"X": (2_781_479, 155_701_382), "Y": (2_781_479, 56_887_902)},
        (248956422, 242193529, 198295559, 190214555, 181538259, 170805979, 159345973, 145138636,
         138394717, 133797422, 135086622, 133275309, 114364328, 107043718, 101991189, 90338345,
         83257441, 80373285, 58617616, 64444167, 46709983, 50818468, 156040895, 57227415),
    ),
    Build(
        "GRCh37",
        r"hg19|grch37|(?<![a-z])b37|hs37",
        {"X": (2_699_520, 154_931_043), "Y": (2_649_520, 59_034_049)},
        (249250621, 243199373, 198022430, 191154276, 180915260, 171115067, 159138663, 146364022,
         141213431, 135534747, 135006516, 133851895, 115169878, 107349540, 102531392, 90354753,
         81195210, 78077248, 59128983, 63025520, 48129895, 51304566, 155270560, 59373566),
    ),
    Build(
        "T2T-CHM13",
        r"chm13|t2t|\bhs1\b",
        {"X": (2_394_410, 153_925_834), "Y": (2_458_320, 62_122_809)},
        (248387328, 242696752, 201105948, 193574945, 182045439, 172126628, 160567428, 146259331,
         150617247, 134758134, 135127769, 133324548, 113566686, 101161492, 99753195, 96330374,
         84276897, 80542538, 61707364, 66210255, 45090682, 51324926, 154259566, 62460029),
    ),
)  # fmt: skip


def chromosome(name: object) -> str:
    """Return a chromosome's plain name: '1' for 'chr1' or 'NC_000001.11', and 'M' for 'MT'."""
    bare = re.sub(r"^CHR_?", "", str(name).upper())
    stem = re.sub(r"\.\d+$", "", bare)
    if MITOCHONDRION.fullmatch(stem):
        return "M"
    return ACCESSIONS.get(stem) or re.sub(r"^0*(\d+)(\.0)?$", r"\1", bare)


def chromosomes(targets: pd.DataFrame) -> np.ndarray:
    """Return the plain name of each target's chromosome."""
    codes, names = pd.factorize(targets["chrom"].to_numpy(object), use_na_sentinel=False)
    return np.array(list(map(chromosome, names)), dtype=object)[codes]


def build_of(genome: str | Mapping[str, int]) -> Build | None:
    """Return the build that has this name, or chromosomes of these lengths. `OTHER` has none."""
    if isinstance(genome, Mapping):
        lengths = {(chromosome(name), length) for name, length in genome.items()}
        # Y is left out, as the first versions of T2T-CHM13 borrowed GRCh38's.
        known = (x for x in BUILDS if lengths & set(zip(HUMAN[:-1], x.lengths, strict=False)))
        return next(known, None)
    named = [build for build in BUILDS if re.search(build.aliases, str(genome), re.I)]
    if len(named) != 1 and str(genome).lower() != OTHER:
        raise InputError(
            f"--genome {quoted(genome)} is unknown. Use GRCh37 (hg19), GRCh38 (hg38) or T2T-CHM13, "
            f"or {OTHER!r} for any other build or species."
        )
    return named[0] if named else None
