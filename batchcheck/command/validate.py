"""The ``validate`` command: measure what ``run`` would find with the same files and options."""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from analysis_lib.compiled import map_threads
from batchcheck.command.checking import check_counts, named_files, provenance_of, read_batch
from batchcheck.files.digest import file_sha256
from batchcheck.report.outputs import as_json
from batchcheck.validation import folder, outputs, summary
from batchcheck.validation.known.sheet import open_known
from batchcheck.validation.study import validate_batch
from batchcheck.verdict.result import BatchResult

# The options that shape the counts. The result's own settings hold the others.
READING = ("format", "orientation", "sheet", "keep", "skip", "name_by_file")
QUIET_SECONDS = 5.0  # between two lines of progress


def validate_to_folder(options: Namespace, say: Callable[[str], None]) -> tuple[str, BatchResult]:
    """Write the validation. Return what to print, and the check of the unspiked batch."""
    more_files = list(filter(None, (options.fasta, options.known)))
    named = named_files(options) + more_files
    folder.check_destination(options.out, named)  # before counting, which can take an hour
    known = open_known(options.known) if options.known else None
    own, inputs = read_batch(options, say)
    provenance = provenance_of(own, inputs, options)
    files = list(dict.fromkeys(inputs.files + more_files))
    checksums = _checksums(files)
    validation = validate_batch(
        inputs.counts,
        provenance.panel,
        seed=options.seed,
        n_rounds=options.rounds,
        metadata=inputs.sheet,
        known=known,
        are_reads=inputs.unit == "reads",
        check=partial(
            check_counts, inputs=inputs, provenance=provenance, options=options, progress=False
        ),
        progress=_reporter(say),
    )
    notes = known.notes if known else []
    for note in notes:
        say(note)
    given = {name: value for name in READING if (value := getattr(options, name))}
    record = outputs.record_of(validation, given, checksums)
    warnings = [_without_folders(x, named + files) for x in [*validation.result.warnings, *notes]]
    contents = outputs.contents(validation, record, warnings)
    folder.write_validation(options.out, contents, named + files)
    say(f"Page: {options.out / outputs.PAGE}")
    if options.json:
        return as_json(outputs.as_document(validation, record)), validation.result
    return f"{summary.describe(validation)}\n", validation.result


def _without_folders(warning: str, paths: list[Path]) -> str:
    """Name files as the record does, so that the page does not depend on where they lie."""
    for path in sorted(paths, key=lambda path: -len(str(path))):
        warning = warning.replace(str(path), path.name) if len(path.parts) > 1 else warning
    return warning


def _checksums(files: list[Path]) -> dict[str, Any]:
    """Hash every file but a drained pipe. Files of one name are told apart by their folders."""
    uses = Counter(path.name for path in files)
    names = [
        path.name if uses[path.name] == 1 else Path(*path.parts[-2:]).as_posix() for path in files
    ]
    names = names if len(set(names)) == len(names) else [path.as_posix() for path in files]
    sums = map_threads(lambda x: file_sha256(x) if x.is_file() else None, files, "Checksums")
    return dict(zip(names, sums, strict=True))


def _reporter(say: Callable[[str], None]) -> Callable[[int, int], None]:
    """Report in whole lines, which a pipeline's log shows as well as a terminal."""
    last = -float("inf")

    def report(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= QUIET_SECONDS:
            last = time.monotonic()
            say(f"Checking spiked copy {done + 1} of {total}.")

    return report
