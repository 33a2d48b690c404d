"""Read a batch's counts from files and folders."""

import re
import sys
import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_lib.compiled import map_threads
from analysis_lib.errors import InputError
from batchcheck.files.alignments.losses import Losses
from batchcheck.files.batch import alike, folder, twins
from batchcheck.files.batch.join import join
from batchcheck.files.cells.content import XLS, XLSX, UnrelatedFileError, read_bytes
from batchcheck.files.layouts.behaviour import are_capped, in_doubt, judge
from batchcheck.files.layouts.coverage import Choices, Coverage, Names
from batchcheck.files.layouts.matrix import MATRIX_FORMATS
from batchcheck.files.layouts.orientation import ORIENTATIONS
from batchcheck.files.layouts.read import FORMATS, read_file
from batchcheck.files.layouts.targets import annotation, labels
from batchcheck.files.layouts.tools import by_products
from batchcheck.messages import counted, listed, quoted

UNITS = {"reads": "read counts", "depth": "mean depths", "bases": "summed base depths"}


@dataclass(frozen=True)
class CountsInput:
    """A batch's counts, and an account of how they were read.

    Attributes
    ----------
    counts
        Floats, with amplicons in rows and samples in columns.
    panel
        Whichever of gene, control, pool, chrom, start, end, exon and transcript the files carry,
        or None.
        Starts count from 0 wherever the file's convention is known.
    summary
        One line on what was read, with any guess about the layout.
    notes
        Everything dropped, renamed or assumed.
    files
        The files that the counts came from.
    source
        The name of each sample's file.
    unit
        'reads', 'depth' (mean per base) or 'bases' (depth summed over the target).
    design
        A number for each sample's panel design, if the files list different targets.
    sources
        Each sample's input file. For CNVkit that is its `.targetcoverage.cnn`.
    lengths, losses
        From BAM or CRAM files: each chromosome's length, and the fragments that did not count.
    """

    counts: pd.DataFrame
    panel: pd.DataFrame | None
    summary: str
    notes: list[str]
    files: list[Path]
    source: pd.Series
    unit: str
    design: pd.Series | None = None
    sources: dict[str, Path] = field(default_factory=dict)
    lengths: dict[str, int] = field(default_factory=dict)
    losses: Losses | None = None


def read_counts(
    paths: Sequence[Path | str],
    format: str | None = None,
    orientation: str | None = None,
    progress: bool = False,
    sheet: str | None = None,
    keep: Collection[str] = (),
    skip: Collection[str] = (),
) -> CountsInput:
    """Read matrices or per-sample coverage files, and join them on their shared targets.

    Parameters
    ----------
    paths
        Files, patterns with `*`, or folders, which are searched with their subfolders.
    format
        One of `FORMATS`. By default each file's content decides.
    orientation
        One of `ORIENTATIONS`, for matrices. By default their labels and shape decide.
    progress
        Show a progress bar on a terminal once reading takes over two seconds.
    sheet
        The title of the sheet to read in a workbook. By default the content decides.
    keep, skip
        Columns, samples or file names to read as samples, or to leave out, whatever they look like.
        A `*` stands for any text.

    Returns
    -------
    CountsInput

    Raises
    ------
    InputError
        If a file is faulty, or the files come from different tools or panels.
    """
    options = [("format", format, FORMATS), ("orientation", orientation, ORIENTATIONS)]
    for flag, value, valid in options:
        if value is not None and value not in valid:
            raise InputError(f"--{flag} {quoted(value)} is unknown. Use one of {', '.join(valid)}.")
    choices = Choices(format, orientation, sheet, Names(keep), Names(skip))
    given = [Path(paths)] if isinstance(paths, str | Path) else list(map(Path, paths))
    if not given:
        raise InputError("No counts file was given.")
    parts, notes = _gather(given, choices, progress)
    if sheet is not None and not any(map(_is_workbook, {part.path for part in parts})):
        notes.append("--sheet was not used, as no file is a workbook.")
    if orientation and parts[0].format not in MATRIX_FORMATS:
        notes.append(f"--orientation was not used, as the files are from {parts[0].format}.")
    batch, origins = join(parts, notes)
    _check_columns(batch, choices, is_joined=len(parts) > 1)
    batch.targets.index = pd.Index(labels(batch.targets, notes), name="amplicon")
    counts = pd.DataFrame(batch.values, batch.targets.index, batch.samples, copy=False)
    panel = annotation(batch.targets)
    files = list(dict.fromkeys(part.path for part in parts))

    where = files[0].name if len(files) == 1 else counted(len(files), "file")
    guesses = dict.fromkeys(part.guess for part in parts if part.guess)
    details = "; ".join([f"{batch.format}, {UNITS[batch.unit]}", *guesses])
    size = f"{counted(counts.shape[1], 'sample')} and {counted(len(counts), 'target')}"
    summary = f"Read {size} from {where} ({details})."
    origins = origins.loc[batch.samples]
    design = origins["design"].rename(None) if origins["design"].nunique() > 1 else None
    known, sources = None if panel.empty else panel, dict(origins["path"].items())
    return CountsInput(
        counts, known, summary, notes, files, origins["source"], batch.unit, design, sources
    )


def _is_workbook(path: Path) -> bool:
    return not path.is_file() or read_bytes(path).startswith((XLSX, XLS))  # a pipe may have been


def _check_columns(batch: Coverage, choices: Choices, is_joined: bool) -> None:
    """Look at the samples once more, now that they stand side by side."""
    if not choices.format and are_capped(batch.values, batch.targets).mean() > 0.5:
        raise InputError(
            f"{batch.path} seems to count covered bases: no value passes its target's length. "
            "Give reads or depths, such as mosdepth's .regions.bed.gz. --format overrides."
        )
    if is_joined:
        batch.set_aside(judge(batch.values, batch.targets, batch.samples), choices)
    if odd := [x for x in compress(batch.samples, in_doubt(batch.values)) if x not in choices.keep]:
        batch.notes.append(
            f"Kept as samples, though unlike the others from target to target: {listed(odd, 20)}. "
            "If such a column holds something other than a sample's reads, --skip leaves it out."
        )


def _gather(
    given: list[Path], choices: Choices, progress: bool
) -> tuple[list[Coverage], list[str]]:
    """Return the coverage of the batch's own files, and notes on them and on all the others."""
    skipped: list[Path] = []
    named = folder.find_files(given, skipped)
    files = [path for path in named if path.name not in choices.skip]
    spare = {path.name for path in files if folder.OTHER_FILES.search(path.name)}
    spare |= by_products({path.name for path in files} - spare)
    likely = [path for path in files if path.name in choices.keep or path.name not in spare]
    read, faults = _read_all(likely or [path for path in files if named[path]], choices, progress)
    if not read:
        errors = sorted(faults.values(), key=lambda error: isinstance(error, UnrelatedFileError))
        if errors and all(named.values()):
            raise errors[0]
        cause = f" {errors[0]}" if errors else ""
        raise InputError(f"Found no usable coverage file in {listed(given, quote=False)}.{cause}")
    for path in faults:
        if path.name in choices.keep or not path.is_file() or (named[path] and len(files) == 2):
            raise faults[path]
    chosen = set(twins.without_copies(folder.select(read, faults, named), named))
    parts = [part for part in read if part in chosen or part.path.name in choices.keep]
    used = {part.path for part in parts}
    twins.drop_corrected(parts, choices)
    notes = _once(parts)
    if skipped := [path for path in named if path not in used] + skipped:
        # One of each kind comes first, so that the list shows what a thousand files were.
        names = pd.Series([path.name for path in skipped])
        repeats = names.str.replace(r"\d+", "", regex=True).duplicated()
        notes.append(
            f"Skipped as antitargets, references, copies, backups or other stray files: "
            f"{listed([*names[~repeats], *names[repeats]], 12)}. --keep reads a file all the same."
        )
    alike.drop_shared_ending([part for part in parts if part.samples])
    if left_out := [name for part in parts for name in part.samples if name in choices.skip]:
        notes.append(f"Left out, as asked: {listed(left_out, 20)}.")
    for part in parts:
        part.take([i for i, name in enumerate(part.samples) if name not in choices.skip])
    if not (parts := [part for part in parts if part.samples]):
        raise InputError("--skip leaves no sample.")
    folder.refuse_cut_off(parts, choices.keep)
    return parts, notes


def _read_all(
    files: list[Path], choices: Choices, progress: bool
) -> tuple[list[Coverage], dict[Path, InputError]]:
    faults: dict[Path, InputError] = {}
    recent: list[pd.DataFrame] = []
    sharing = threading.Lock()

    def read_one(path: Path) -> list[Coverage]:
        try:
            parts = read_file(path, choices)
        except InputError as error:
            # The traceback would keep the whole table in memory.
            faults[path] = error.with_traceback(None)
            return []
        except MemoryError:
            raise InputError(f"{path} is too large for this machine's memory.") from None
        for part in parts:
            with sharing:
                part.targets = _shared(part.targets, recent)
        return parts

    read = list(chain(*map_threads(read_one, files, "Reading" if progress else None)))
    for like_files in alike.like_sets(read):
        try:
            alike.settle(like_files, choices)
        except InputError as error:
            faults |= {file.path: error for file in like_files}
    in_order = {path: faults[path] for path in files if path in faults}
    return [part for part in read if part.path not in faults], in_order


def _shared(own: pd.DataFrame, recent: list[pd.DataFrame]) -> pd.DataFrame:
    """Keep one copy of the targets, and of their names, however many files repeat them."""
    for known in recent[:3]:
        # Targets hold no NA, so NumPy will do. DataFrame.equals is several times slower on text.
        if list(own) == list(known) and all(np.array_equal(own[key], known[key]) for key in own):
            return known
    for column in own.columns[own.dtypes == np.dtype(object)] if recent else ():
        own[column] = pd.Series(list(map(sys.intern, own[column].tolist())), dtype=object)
    recent.insert(0, own)
    return own


def _once(parts: list[Coverage]) -> list[str]:
    """Return the files' notes. One that only repeats itself for other files is said once."""
    same: dict[str, dict[str, None]] = {}
    for part in parts:
        for note in part.notes:
            gist = note.removeprefix(str(part.path)).replace("".join(part.samples[:1]), "")
            if not part.samples:  # they were left out, and the note names them
                gist = re.sub("'.*'", "", gist)
            same.setdefault(gist, {})[note] = None
    return [
        first + (f" Likewise in {counted(len(others), 'more file')}." if others else "")
        for first, *others in same.values()
    ]
