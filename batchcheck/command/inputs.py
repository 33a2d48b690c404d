"""Gather a run's counts, panel and sample sheet from the files that its options name."""

import sys
from argparse import Namespace
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import pandas as pd

from analysis_lib.errors import InputError, MissingExtraError
from batchcheck import files
from batchcheck.command.unused import ALIGNMENTS, COUNTED, COVERAGE, unused_options
from batchcheck.counts.chromosomes import Genome
from batchcheck.counts.designs import DESIGN_COLUMN
from batchcheck.files.alignments.counted import gather, is_counted, refuse_unfinished
from batchcheck.files.alignments.filters import Filters
from batchcheck.files.alignments.find import find_alignments, is_alignment
from batchcheck.files.alignments.losses import Losses
from batchcheck.files.batch.folder import expanded
from batchcheck.files.genome import build_of, chromosomes
from batchcheck.files.layouts.coverage import Names
from batchcheck.files.layouts.targets import annotation, has_coordinates
from batchcheck.files.sheets.panel import open_panel
from batchcheck.files.sheets.pedigree import read_pedigree
from batchcheck.messages import listed
from batchcheck.verdict.provenance import Run

BAM_COUNTS = "bam_counts.tsv"


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a check is run on.

    Attributes
    ----------
    counts, panel, sheet, normals, genome
        As `check_batch` takes them.
    unit : str
        As in `CountsInput`.
    counting : str
        How fragments were counted, if they came from BAM or CRAM files.
    sources : dict of str to pathlib.Path
        Each sample's file.
    files : list of pathlib.Path
        Every file that was read.
    summary : str
        What was read, in a line.
    notes : list of str
        Everything dropped or assumed.
    losses : Losses or None
        The fragments that did not count, if they came from BAM or CRAM files.
    origins : dict of str to Run
        The run of each stored sample.
    whole : Inputs or None
        The same with the targets that too few normals have, if any were left out for that. The
        counts that a normal lacks are NaN.
    """

    counts: pd.DataFrame
    panel: pd.DataFrame | None
    sheet: pd.DataFrame | None = None
    normals: list[str] | None = None
    unit: str = "reads"
    counting: str = ""
    sources: dict[str, Path] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    summary: str = ""
    notes: list[str] = field(default_factory=list)
    genome: Genome = None
    losses: Losses | None = None
    origins: dict[str, Run] = field(default_factory=dict)
    whole: "Inputs | None" = None


def side_files(options: Namespace) -> list[Path]:
    """Return the files that describe the counts."""
    return list(filter(None, (options.panel, options.metadata, options.ped)))


def read_inputs(options: Namespace) -> Inputs:
    """Read the coverage files or count the alignments, and read what describes them."""
    if options.genome is not None:
        build_of(options.genome)  # a slip of the pen should not cost the whole count
    if options.format is None and (counted := find_alignments(options.counts, is_counted)):
        return _gather(options, counted)
    alignments = find_alignments(options.counts) if options.format in (None, "bam") else []
    if options.format == "bam" and not alignments:
        raise InputError("--format bam was given, but no file's name ends in .bam or .cram.")
    if not alignments:
        return _read_coverage(options, options.skip)
    cause = ""
    if options.format is None and not all(map(is_alignment, options.counts)):
        # A pipeline's folder can hold both. Its coverage files are then used, being ready.
        try:
            inputs = _read_coverage(options, [*options.skip, BAM_COUNTS])
        except InputError as error:
            cause = f" The other files were of no use either: {error}"
        else:
            described = {path.resolve() for path in side_files(options)}
            if described.isdisjoint(path.resolve() for path in inputs.sources.values()):
                inputs.notes.append(
                    "Used the coverage files, and not the BAM or CRAM files beside them. To count "
                    "those instead, add --format bam."
                )
                return inputs
    if not options.panel:
        raise InputError(f"To count BAM or CRAM files, give the targets: --panel FILE.bed.{cause}")
    return _count(options, alignments)


def whole_panel(own: Inputs, used: Inputs, file: Path | None) -> pd.DataFrame | None:
    """Put back the targets that the normals lack or that could not be counted.

    Without them, a gene would be signed off as negative though part of it was never seen.
    """
    panel = (used.whole or used).panel
    if panel is None and used.whole:
        panel = pd.DataFrame(index=own.counts.index)
    if panel is None or not (own.counting and file and file.is_file()):
        return panel
    wanted = open_panel(file)[1]
    if not has_coordinates(wanted):
        return panel
    uncounted = wanted.set_axis(_places(wanted)).drop(_places(panel), errors="ignore")
    if uncounted.empty:
        return panel
    return pd.concat([panel, annotation(uncounted[~uncounted.index.duplicated()])])


def _places(targets: pd.DataFrame) -> list[str]:
    rows = zip(chromosomes(targets), targets["start"], targets["end"], strict=True)
    return [f"{chrom}:{start:.0f}-{end:.0f}" for chrom, start, end in rows]


def _read_coverage(options: Namespace, skip: list[str]) -> Inputs:
    read = files.read_counts(
        options.counts,
        options.format,
        options.orientation,
        progress=sys.stderr.isatty(),
        sheet=options.sheet,
        keep=options.keep,
        skip=skip,
    )
    panel, notes = read.panel, list[str]()
    if options.panel:
        panel, notes = files.read_panel(options.panel, read.counts.index, read.panel)
    panel = _with_gc(panel, options.fasta, notes)
    return _described(options, read, panel, notes + unused_options(options, COVERAGE), "")


def _with_gc(
    panel: pd.DataFrame | None, fasta: Path | None, notes: list[str]
) -> pd.DataFrame | None:
    """Give targets that were counted elsewhere their GC content, or say why not."""
    if fasta is None:
        return panel
    if not fasta.is_file():
        raise InputError(f"--fasta: there is no file {fasta}.")
    if panel is None or not has_coordinates(panel):
        cause = "the targets have no coordinates. Give them with --panel"
    elif "gc" in panel:
        cause = "the targets already have their GC content"
    elif not find_spec("pysam"):
        cause = "reading it needs batchcheck's extra 'bam'"
    else:
        from batchcheck.files.alignments.gc import gc_content

        if pd.isna(gc := gc_content(fasta, panel)).mean() <= 0.5:
            return panel.assign(gc=gc)
        cause = f"most targets are not in {fasta}. Check that it is their genome"
    notes.append(f"--fasta was not used, as {cause}.")
    return panel


def filters_of(options: Namespace) -> Filters:
    """Return the reads that are to count."""
    duplicates = options.duplicates
    if duplicates == "auto":
        duplicates = getattr(options, "duplicates_of_normals", duplicates)
    return Filters(options.assay, duplicates, options.min_mapq, options.exclude_flags)


def alignment_counter() -> ModuleType:
    """Load the code that counts reads, which needs an extra."""
    try:
        return import_module("batchcheck.files.alignments.batch")
    except ImportError as error:
        raise MissingExtraError.for_feature("Counting BAM or CRAM files", "bam", error) from error


def _gather(options: Namespace, counted: list[Path]) -> Inputs:
    skip = Names(options.skip)
    refuse_unfinished(find_alignments(options.counts, lambda _: True), counted, skip)
    for given in options.counts:
        if not skip.cover(given) and not find_alignments([given], is_counted):
            raise InputError(
                f"{counted[0]} is from batchcheck count, but {given} is missing, damaged or of "
                "another kind. Count every sample with batchcheck count, or none."
            )
    found = gather(counted, filters_of(options), skip)
    read, counting = alignment_counter().gathered_counts(found)
    _check_stated_genome(options, read)
    panel, notes = read.panel, list[str]()
    if options.panel:
        panel, notes = files.read_panel(options.panel, read.counts.index, read.panel)
    panel = _with_gc(panel, options.fasta, notes)
    notes += unused_options(options, COUNTED)
    done = {path.name for path in found.paths}
    if waiting := [x.name for x in find_alignments(options.counts) if x.name not in done]:
        notes.append(f"Not checked, as no file of batchcheck count holds them: {listed(waiting)}.")
    return _described(options, replace(read, files=counted), panel, notes, counting)


def _count(options: Namespace, alignments: list[Path]) -> Inputs:
    filters, counter = filters_of(options), alignment_counter()
    named = [path for given in options.counts for path in expanded(given)]
    for path in named + side_files(options):  # a slip of the pen should not cost the whole count
        if not path.exists() and not Names(options.skip).cover(path):
            raise InputError(f"{path} does not exist.")
    read, counting = counter.count_alignments(
        alignments,
        options.panel,
        filters,
        fasta=options.fasta,
        name_by_file=options.name_by_file,
        skip=options.skip,
        out=options.out,
        progress=True,
    )
    _check_stated_genome(options, read)
    notes = unused_options(options, ALIGNMENTS)
    if bare := [path for path in named if path.is_dir() and not find_alignments([path])]:
        notes.append(f"Not checked, as there is no BAM or CRAM file in it: {listed(bare)}.")
    return _described(options, read, read.panel, notes, counting)


def _check_stated_genome(options: Namespace, read: files.CountsInput) -> None:
    if options.genome and (found := build_of(read.lengths)) is not build_of(options.genome):
        raise InputError(
            f"--genome says {options.genome}, but by the lengths of their chromosomes the reads "
            f"are on {found.name if found else 'no human build'}. Leave --genome out, and check "
            "the panel's build."
        )


def _described(
    options: Namespace,
    read: files.CountsInput,
    panel: pd.DataFrame | None,
    notes: list[str],
    counting: str,
) -> Inputs:
    sheet, sheet_notes = read_sheets(options.metadata, options.ped, list(read.counts.columns))
    if read.design is not None:
        sheet = pd.concat([read.design.rename(DESIGN_COLUMN).to_frame(), sheet], axis=1)
    return Inputs(
        read.counts,
        panel,
        sheet,
        unit=read.unit,
        counting=counting,
        sources=read.sources,
        files=[*read.files, *side_files(options)],
        summary=read.summary,
        notes=read.notes + notes + sheet_notes,
        genome=read.lengths or options.genome,
        losses=read.losses,
    )


def read_sheets(
    metadata: Path | None, ped: Path | None, samples: list[str]
) -> tuple[pd.DataFrame | None, list[str]]:
    """Return the sample sheet and the PED file side by side, and their notes."""
    read = []
    if metadata:
        reader = read_pedigree if metadata.suffix == ".ped" else files.read_metadata
        read.append(reader(metadata, samples))
    if ped:
        read.append(read_pedigree(ped, samples))
    sheet = pd.concat([table for table, _ in read], axis=1) if read else None
    return sheet, [note for _, notes in read for note in notes]
