"""Which genome the targets are on, and which of them lie on X, on Y or in the mitochondrion."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats
from analysis_lib.errors import InputError
from batchcheck.counts.gaps import PRESENT, evenly
from batchcheck.counts.sheet import FEMALE, MALE
from batchcheck.files.genome import BUILDS, OTHER, Build, build_of, chromosome
from batchcheck.messages import quoted

Genome = str | dict[str, int] | None  # a build's name, or the length of each chromosome
PLINK = {"23": "X", "24": "Y", "25": "XY", "26": "M"}
NEARER_HALF = 0.7


@dataclass(frozen=True, eq=False)
class Chromosomes:
    """Where the targets lie. A bird's Z and W stand in for X and Y, with the sexes swapped.

    Attributes
    ----------
    on_x, on_y, on_mito : numpy.ndarray
        Which targets lie there.
    pseudoautosomal : dict of str to numpy.ndarray
        For each human build that the targets may be on, those that are pseudoautosomal in it.
    is_stated : bool
        Whether the user or the reads gave the genome, and not merely the targets.
    x, y : str
        The letters of the sex chromosomes.
    with_y, without_y : str
        The sex that has one of each, and the sex that has two of X.
    """

    on_x: Bools
    on_y: Bools
    on_mito: Bools
    pseudoautosomal: dict[str, Bools]
    is_stated: bool
    x: str = "X"
    y: str = "Y"
    with_y: str = MALE
    without_y: str = FEMALE


def find_chromosomes(panel: pd.DataFrame, reads: Floats, genome: Genome) -> Chromosomes:
    """Place the targets by ``chrom``, or else by names such as chrX_100."""
    spelt = panel["chrom"]
    if spelt.isna().all():
        found = panel.index.str.extract(r"^(?:[Cc]hr([XYM])[:_]|([XY]):)")
        spelt = found[0].where(found[0].notna(), found[1])
    rows, spellings = pd.factorize(spelt)
    names = [*map(chromosome, spellings), ""]  # the last is for targets without a chromosome

    def on(name: str) -> Bools:
        return (np.array(names) == name)[rows]

    stated = None if genome is None else build_of(genome)
    builds = list(BUILDS) if genome is None else [stated] if stated else []
    if "X" not in names and (stated or (builds and _is_plink(names, rows, reads))):
        names = [PLINK.get(name, name) for name in names]
    if "Z" in names or "W" in names:
        return Chromosomes(on("Z"), on("W"), on("M"), {}, bool(genome), "Z", "W", FEMALE, MALE)
    if "Y" not in names and any(re.fullmatch("[IVX]+", name) for name in set(names) - {"X"}):
        nowhere = np.zeros(len(panel), dtype=bool)  # among Roman numerals, X is the tenth
        return Chromosomes(nowhere, nowhere, on("M"), {}, bool(genome))

    start, end = (panel[key].to_numpy(float, na_value=np.nan) for key in ("start", "end"))
    beyond = {build: start >= _lengths(build, names)[rows] for build in builds}
    if stated and isinstance(genome, str) and beyond[stated].any():
        raise InputError(
            f"The targets are not on {stated.name}: {quoted(panel.index[beyond[stated]][0])} lies "
            "beyond the end of its chromosome there. Check --genome."
        )
    middle, regions = (start + end) / 2, {}
    for build in builds if stated or not np.isnan(start).all() else ():
        if stated or not beyond[build].any():
            tips = [on(x) & ((middle < a) | (middle > b)) for x, (a, b) in build.sex_linked.items()]
            regions[build.name] = tips[0] | tips[1]
    return Chromosomes(on("X"), on("Y"), on("M"), regions, bool(genome))


def _lengths(build: Build, names: list[str]) -> Floats:
    """Return each chromosome's length. Humans have no more numbers, but other contigs are free."""
    return np.array([build.length(name) or (0 if name.isdecimal() else np.inf) for name in names])


def _is_plink(names: list[str], rows: np.ndarray, reads: Floats) -> bool:
    """Tell whether 23 and 24 stand for X and Y, as in PLINK, and not for a species' autosomes."""
    numbers = np.array([int(name) if name.isdecimal() else 0 for name in names])[rows]
    if numbers.max() > 26 or not (numbers == 24).any() or numbers.min() > 22:
        return bool(numbers.max() <= 24)
    depth = np.median(evenly(reads, numbers < 23), axis=0)
    deep = (depth >= np.median(depth) / 2) & (depth > 0)
    y, both = (
        np.median(evenly(reads, chosen), axis=0)[deep] / depth[deep]
        for chosen in (numbers == 24, (numbers == 23) | (numbers == 24))
    )
    # Women have no reads on Y, and men have half the depth on both.
    return bool(deep.any() and (y.min() < PRESENT or np.median(both) < NEARER_HALF))


def describe_genome(genome: Genome, builds: list[str], panel: pd.DataFrame) -> dict[str, Any]:
    """Return the build if it is known, what told it, and the lengths of the panel's chromosomes."""
    name = builds[0] if len(builds) == 1 else OTHER if genome and not builds else None
    spellings = panel["chrom"].dropna().unique().tolist()
    if isinstance(genome, Mapping):
        source, known = "reads", {chromosome(x): int(length) for x, length in genome.items()}
        lengths = {x: known.get(chromosome(x)) for x in spellings}
    else:
        source, build = "stated" if genome else "targets", build_of(name or OTHER)
        lengths = {x: build.length(chromosome(x)) for x in spellings if build}
    lengths = {x: length for x, length in lengths.items() if length}
    return {"build": name, "source": source if name else None, "lengths": lengths}
