"""Count a batch of BAM and CRAM files, on every core."""

import math
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np
import pandas as pd
from tqdm import tqdm

from analysis_lib.compiled import thread_count
from analysis_lib.errors import InputError
from batchcheck.files import CountsInput
from batchcheck.files.alignments import fragments, kept
from batchcheck.files.alignments.counted import Counted
from batchcheck.files.alignments.duplicates import are_marked_by_umi, settled_duplicates
from batchcheck.files.alignments.filters import Filters
from batchcheck.files.alignments.fragments import LOW_MAPQ, MARKED, PASSED, Tally
from batchcheck.files.alignments.gc import gc_content
from batchcheck.files.alignments.header import Alignment, check_fasta, read_header, sample_names
from batchcheck.files.alignments.losses import REASONS, Losses
from batchcheck.files.alignments.scan import count_file
from batchcheck.files.alignments.targets import check_one_genome, locate, read_targets
from batchcheck.files.genome import build_of, chromosomes
from batchcheck.files.layouts.coverage import Names
from batchcheck.messages import Note, counted, listed

PILED = 0.1  # three times what sheared DNA gives; an amplicon read from both ends gives 0.5
FEW_FRAGMENTS = 10  # on a typical target: too few for a sample to pass
MANY_EMPTY = 0.1  # of the targets: more than a working panel loses
MANY_LONG = 0.1  # of the fragments; short reads give none
LONG_READS = (
    "Long reads were counted for every target that they cover, gaps apart: {}. A duplication "
    "shorter than a read shows as an insertion and not as depth, so use a caller of structural "
    "variants too. To count every part of a split read, add --exclude-flags 0x304."
)


def count_alignments(
    paths: Sequence[Path],
    panel_file: Path,
    filters: Filters,
    *,
    fasta: Path | None = None,
    name_by_file: bool = False,
    skip: Collection[str] = (),
    out: Path | None = None,
    progress: bool = False,
) -> tuple[CountsInput, str]:
    """Count each file's fragments on a panel's targets.

    Parameters
    ----------
    paths : sequence of pathlib.Path
        BAM or CRAM files, one for each sample.
    panel_file : pathlib.Path
        A BED file, or a panel table with coordinates.
    filters : Filters
        Which reads count.
    fasta : pathlib.Path, optional
        The genome that the files must have been aligned to. It gives each target's GC content.
    name_by_file : bool
        Name the samples after their files, and not by their read groups.
    skip : collection of str
        Files or samples to leave out.
    out : pathlib.Path, optional
        A folder in which counts are kept, and found again if nothing has changed.
    progress : bool
        Show a bar on a terminal.

    Returns
    -------
    counts : CountsInput
    counting : str
        How the fragments were counted, with "auto" replaced by what was chosen.

    Raises
    ------
    InputError
        If a file is faulty, or does not suit the panel or the other files.
    """
    found, n_reused = tally_alignments(
        paths,
        panel_file,
        filters,
        fasta=fasta,
        name_by_file=name_by_file,
        skip=skip,
        out=out,
        progress=progress,
    )
    read, counting = _as_batch(found, panel_file.name)
    reused = f" The counts of {counted(n_reused, 'unchanged file')} came from {out}."
    return replace(read, summary=read.summary + (reused if n_reused else "")), counting


def tally_alignments(
    paths: Sequence[Path],
    panel_file: Path,
    filters: Filters,
    *,
    fasta: Path | None = None,
    name_by_file: bool = False,
    skip: Collection[str] = (),
    out: Path | None = None,
    progress: bool = False,
) -> tuple[Counted, int]:
    """Do the part of `count_alignments` that needs no batch. Also say how many counts were kept."""
    notes: list[str] = []
    files = _files(paths, Names(skip), notes)
    names = sample_names(files, name_by_file, notes)
    if fasta is not None:
        check_fasta(fasta, files)
    panel = read_targets(panel_file, files, notes)
    if fasta is not None and "gc" not in panel:
        panel["gc"] = gc_content(fasta, panel)
    tallies, n_reused = _tallies(files, panel, filters, out, progress, notes)
    used, lengths = [file.path for file in files], [file.lengths for file in files]
    return Counted(names, used, lengths, tallies, panel, filters, notes), n_reused


def gathered_counts(found: Counted) -> tuple[CountsInput, str]:
    """Return what `count_alignments` does, for samples that were counted in separate jobs."""
    files = [
        Alignment(x, False, [], own) for x, own in zip(found.paths, found.lengths, strict=True)
    ]
    check_one_genome(files, set(chromosomes(found.panel)), found.notes)
    return _as_batch(found, "the --panel of batchcheck count")


def _as_batch(found: Counted, panel_name: str) -> tuple[CountsInput, str]:
    names, tallies, panel, notes = found.names, found.tallies, found.panel, found.notes
    filters = _settled(found.filters, tallies, names, notes)
    counts, losses = _filtered(tallies, filters, panel.index, names)
    counting = _describe(filters)
    are_long = [x.n_long for x in tallies] > MANY_LONG * losses.totals["fragments"]
    if are_long.any():
        counting += ", long reads"
        notes.append(
            Note(
                LONG_READS.format(listed(counts.columns[are_long], quote=False)),
                counts.columns[are_long],
                "Long reads were counted. A duplication shorter than a read can be missed.",
            )
        )
    _check_reads_found(counts, losses, panel_name, found.lengths[0], counting, notes)

    summary = (
        f"Counted {counted(len(names), 'sample')} on {counted(len(panel), 'target')} ({counting})."
    )
    sources = dict(zip(names, found.paths, strict=True))
    source = pd.Series({name: path.name for name, path in sources.items()}, name="source")
    read = CountsInput(counts, panel, summary, notes, list(sources.values()), source, "reads")
    return replace(read, sources=sources, lengths=found.lengths[0], losses=losses), counting


def _filtered(
    tallies: list[Tally], filters: Filters, targets: pd.Index, names: list[str]
) -> tuple[pd.DataFrame, Losses]:
    """Return the fragments that count, targets by samples, and those that do not."""
    assay = fragments.AMPLICON if filters.assay == "amplicon" else fragments.CAPTURE
    fates = [tally.counts[assay] for tally in tallies]
    passing = [PASSED, MARKED] if filters.duplicates == "keep" else [PASSED]
    counts = np.array([own[passing].sum(axis=0) for own in fates], dtype=float).T
    totals = pd.DataFrame([own.sum(axis=1) for own in fates], names, ["fragments", *REASONS], int)
    if filters.duplicates == "keep":
        totals = totals.assign(fragments=counts.sum(axis=0).astype(int), dropped_duplicates=0)
    low_mapq = pd.DataFrame(np.array([own[LOW_MAPQ] for own in fates]).T, targets, names)
    losses = Losses(totals, low_mapq, are_marked_by_umi(tallies))
    return pd.DataFrame(counts, targets, names, copy=False), losses


def _describe(filters: Filters) -> str:
    """Say how fragments were counted."""
    return (
        f"{filters.assay} assay, duplicates {'kept' if filters.duplicates == 'keep' else 'dropped'}"
        f", mapping quality {filters.min_mapq} or more, flags {filters.exclude_flags:#x} excluded"
    )


def _files(paths: Sequence[Path], skip: Names, notes: list[str]) -> list[Alignment]:
    """Read every header first, so that all faulty files are named before any counting."""
    files, faults = [], []
    for path in paths:
        try:
            if not skip.cover(path):
                files.append(read_header(path))
        except InputError as error:
            faults.append((path, error))
    if faults:
        others = [path for path, _ in faults[1:]]
        also = f" Also unreadable: {listed(others, 20, quote=False)}." if others else ""
        raise InputError(f"{faults[0][1]}{also}")
    files = [x for x in files if not (x.samples and all(name in skip for name in x.samples))]
    if not files:
        raise InputError("--skip leaves no sample.")
    used = {file.path for file in files}
    if left_out := [path.name for path in paths if path not in used]:
        notes.append(f"Left out, as asked: {listed(left_out, 20)}.")
    return files


def _tallies(
    files: list[Alignment],
    panel: pd.DataFrame,
    filters: Filters,
    out: Path | None,
    progress: bool,
    notes: list[str],
) -> tuple[list[Tally], int]:
    """Return each file's tally, and how many of them had been kept."""
    genomes = {tuple(file.lengths): file for file in files}
    by_genome = {genome: locate(panel, file) for genome, file in genomes.items()}
    places = [by_genome[tuple(file.lengths)] for file in files]
    entries = [kept.entry_name(x.path, at, filters) for x, at in zip(files, places, strict=True)]
    tallies = {i: x for i, name in enumerate(entries) if out and (x := kept.load(out, name))}
    waiting = [i for i in range(len(files)) if i not in tallies]
    cancelled, unindexed = Event(), set()

    def count(i: int) -> None:
        threads = math.ceil(thread_count() / len(waiting))
        tallies[i], indexed = count_file(files[i], places[i], filters, threads, cancelled)
        if not indexed:
            unindexed.add(i)
        if out:
            kept.save(out, entries[i], tallies[i])

    pool = ThreadPoolExecutor(thread_count())
    try:
        jobs = as_completed([pool.submit(count, i) for i in waiting])
        hidden = None if progress else True  # None shows the bar only on a terminal
        for job in tqdm(jobs, "Counting", len(waiting), leave=False, disable=hidden, unit="file"):
            job.result()
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)
    if out:
        kept.forget_all_but(out, entries)
    if unindexed:
        notes.append(
            "Read from end to end, which is slower, as the index is missing, damaged or too old: "
            f"{listed(files[i].path.name for i in sorted(unindexed))}. The counts are the same."
        )
    return [tallies[i] for i in range(len(files))], len(files) - len(waiting)


def _settled(filters: Filters, tallies: list[Tally], names: list[str], notes: list[str]) -> Filters:
    """Choose one assay for the whole batch: two ways of counting would look like two lots."""
    if filters.assay == "auto":
        piled = pd.Series([tally.piling for tally in tallies], names).dropna() > PILED
        amplicon = 2 * piled.sum() > piled.size
        filters = replace(filters, assay="amplicon" if amplicon else "capture")
        if len(odd := piled.index[piled != amplicon]):
            notes.append(
                Note(
                    f"All samples were counted as from one {filters.assay} assay, but the reads of "
                    f"{listed(odd)} look like {'hybrid capture' if amplicon else 'amplicons'}. "
                    "Check each assay on its own, or state it with --assay.",
                    odd,
                    "The reads look like those of another assay than they were counted as.",
                )
            )
    return replace(filters, duplicates=settled_duplicates(filters, tallies, notes))


def _check_reads_found(
    counts: pd.DataFrame,
    losses: Losses,
    panel_name: str,
    lengths: dict[str, int],
    counting: str,
    notes: list[str],
) -> None:
    """Name the likely causes of targets without reads, and refuse to go on with mostly zeros."""
    values, build = counts.to_numpy(), build_of(lengths)
    typical, empty = np.median(values, axis=0).max(), counts.index[~values.any(axis=1)]
    causes = (
        f"Check that {panel_name} is this assay's panel, on the genome build of the reads"
        f"{f', {build.name}' if build else ''}, and that the filters suit them ({counting})."
    )
    lost = losses.notes(counts)
    if typical == 0:
        raise InputError(" ".join(["Most targets have no reads, in every file.", *lost, causes]))
    notes += lost
    if typical < FEW_FRAGMENTS:
        notes.append(f"In every file, most targets have under {FEW_FRAGMENTS} fragments. {causes}")
    elif len(empty) > MANY_EMPTY * len(counts):
        notes.append(f"No file has reads on {len(empty):,} of the targets. {causes}")
