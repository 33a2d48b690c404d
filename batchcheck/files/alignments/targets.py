"""The panel's targets, and their places on each file's genome."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck.files.alignments.fragments import CHROMOSOME, Places
from batchcheck.files.alignments.header import Alignment
from batchcheck.files.genome import BUILDS, build_of, chromosome, chromosomes
from batchcheck.files.layouts.targets import annotation, genomic_order, has_coordinates, labels
from batchcheck.files.sheets.panel import open_panel
from batchcheck.messages import Note, counted, listed, quoted


def read_targets(path: Path, files: list[Alignment], notes: list[str]) -> pd.DataFrame:
    """Return the annotation of the targets that can be counted in every file, in genomic order."""
    table, targets = open_panel(path)
    notes += table.notes
    if not has_coordinates(targets):
        raise InputError(f"To count reads, {path} must give each target's chrom, start and end.")
    if (order := genomic_order(targets, always=False)) is not None:
        targets = targets.iloc[order].reset_index(drop=True)
    # Calls are to be laid beside the reads, so chromosomes are spelt as in the first file.
    theirs = {chromosome(name): name for name in files[0].lengths}
    foreign = set(targets["chrom"]) - set(files[0].lengths)
    spelling = {name: theirs.get(chromosome(name), name) for name in foreign}
    targets["chrom"] = targets["chrom"].map(lambda name: spelling.get(name, name))
    targets.index = pd.Index(labels(targets, notes), name="amplicon")
    panel = annotation(targets).assign(chrom=targets["chrom"])
    chrom = pd.Series(chromosomes(panel), panel.index)
    genomes = [_genome(file) for file in files]
    check_one_genome(files, set(chrom), notes)
    shared = set(genomes[0]).intersection(*genomes)
    length = chrom.map({name: genomes[0][name] for name in shared})
    _check_build(path, panel, length, files, notes)
    kept = pd.Series(True, panel.index)
    for cause, faulty in {
        "on a chromosome that not every file has": length.isna(),
        "whose end is not after its start": panel["end"] <= panel["start"],
        "at the very place of another": panel[["start", "end"]].assign(c=chrom).duplicated(),
    }.items():
        if len(lost := panel.index[faulty & kept]):
            notes.append(f"Not counted: {counted(len(lost), 'target')} {cause}: {listed(lost)}.")
        kept &= ~faulty
    if not kept.any():
        raise InputError(f"No target of {path} can be counted. {notes[-1]}")
    return panel[kept]


def locate(panel: pd.DataFrame, file: Alignment) -> Places:
    """Return the targets' places, with the file's chromosomes laid end to end."""
    exact = {name: number for number, name in enumerate(file.lengths)}
    loose = {chromosome(name): number for name, number in exact.items()}
    numbers = {x: exact.get(x, loose[chromosome(x)]) for x in panel["chrom"].unique()}
    offset = panel["chrom"].map(numbers).to_numpy(np.int64) * CHROMOSOME
    start, end = (offset + panel[key].to_numpy(np.int64) for key in ("start", "end"))
    rows = np.lexsort((end, start))
    return Places(start[rows], end[rows], np.maximum.accumulate(end[rows]), rows)


def _genome(file: Alignment) -> dict[str, int]:
    return {chromosome(name): length for name, length in file.lengths.items()}


def _described(file: Alignment) -> str:
    build = build_of(file.lengths)
    return f"{file.path}, which is on {build.name}" if build else str(file.path)


def check_one_genome(files: list[Alignment], used: set, notes: list[str]) -> None:
    """Refuse files on which the ``used`` chromosomes differ, and note other differences."""
    genomes = [_genome(file) for file in files]
    for file, genome in zip(files, genomes, strict=True):
        both = sorted(used & set(genome) & set(genomes[0]))
        if unlike := [name for name in both if genome[name] != genomes[0][name]]:
            raise InputError(
                f"The files are aligned to different genome builds: chromosome {unlike[0]} has "
                f"{genomes[0][unlike[0]]:,} bases in {_described(files[0])}, but "
                f"{genome[unlike[0]]:,} in {_described(file)}. Check each build on its own."
            )
    # Lengths identify the contigs, however they are spelt.
    contigs = [frozenset(genome.values()) for genome in genomes]
    usual = max(set(contigs), key=lambda own: (contigs.count(own), -len(own)))
    if odd := [x.path.name for x, own in zip(files, contigs, strict=True) if own != usual]:
        notes.append(
            Note(
                f"Aligned to a genome with other contigs than the rest: {listed(odd)}. Alternate "
                "contigs and decoys take reads from some genes, which then look deleted. Align all "
                "samples to the same genome file.",
                on_a_page="The files of this run were aligned to genomes with different contigs, "
                "which can make some genes look deleted.",
            )
        )


def _check_build(
    path: Path, panel: pd.DataFrame, length: pd.Series, files: list[Alignment], notes: list[str]
) -> None:
    if length.isna().mean() > 0.5:
        absent = panel["chrom"][length.isna()].unique()
        file = next(file for file in files if chromosome(absent[0]) not in _genome(file))
        raise InputError(
            f"Most targets of {path} are on chromosomes that {file.path} does not have, such as "
            f"{listed(absent, 3)}. It has {listed(file.lengths, 3)}. Is it the right panel?"
        )
    if len(beyond := panel.index[panel["start"] >= length]):
        raise InputError(
            f"{path} is for another genome build than {_described(files[0])}: it has "
            f"{counted(len(beyond), 'target')} beyond the end of a chromosome, such as "
            f"{quoted(beyond[0])}. Give the panel for the build that the reads were aligned to."
        )
    hints = path.name
    if path.is_file():
        with path.open("rb") as stream:
            hints += str(re.findall(rb"(?m)^(?:track|ReferenceGenome|@SQ).*", stream.read(2000)))
    named = [x for x in BUILDS if re.search(f"{x.aliases}|LN:{x.lengths[0]}", hints, re.I)]
    if named and (build := build_of(files[0].lengths)) and build not in named:
        notes.append(
            Note(
                f"By its name or header, {path.name} is for the genome build {named[0].name}, "
                f"but the reads are on {build.name}. If so, they were counted in the wrong places.",
                on_a_page="The panel may be for another genome build than the reads, which "
                "would then have been counted in the wrong places.",
            )
        )
