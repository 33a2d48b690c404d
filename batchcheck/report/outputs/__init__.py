"""The files of ``--out``: what they hold, and how they get into a folder without harm."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from batchcheck.report.outputs import folder as out_folder
from batchcheck.report.outputs.multiqc import multiqc_content
from batchcheck.report.outputs.tables import (
    blind_table,
    long_table,
    references_table,
    samples_table,
    table,
)
from batchcheck.report.outputs.vcf import has_places, result_vcf
from batchcheck.verdict.result import BatchResult

FILE_NAMES = (
    "result.json",
    "samples.tsv",
    "batchcheck_mqc.json",
    "report.html",
    "calls.tsv",
    "blind_spots.tsv",
)
LIST_FILES = {"references.tsv": "reference", "references_xy.tsv": "reference_xy"}


def as_json(document: dict[str, Any]) -> str:
    """Return strict JSON, in which a NaN is an error."""
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def check_destination(folder: Path, inputs: Sequence[Path], more: Sequence[str] = ()) -> None:
    """Raise `InputError` if the usual files, and ``more``, cannot go into ``folder`` safely."""
    out_folder.check(folder, (*FILE_NAMES, *LIST_FILES, *more), inputs)


def write_outputs(
    result: BatchResult,
    folder: Path,
    inputs: Sequence[Path] = (),
    sources: Mapping[str, Path] | None = None,
    more: Mapping[str, bytes] | None = None,
) -> None:
    """Write a result's files, in place of an earlier run's.

    Parameters
    ----------
    result : BatchResult
        What to write.
    folder : pathlib.Path
        Where to. It is made if need be.
    inputs : sequence of pathlib.Path
        Files that must not be replaced.
    sources : dict of str to pathlib.Path, optional
        Each sample's input file.
    more : dict of str to bytes, optional
        Further files of the same run, by name.

    Raises
    ------
    InputError
        If a file that batchcheck did not write is in the way, or the folder cannot be written to.
    """
    from batchcheck.report.html import report
    from batchcheck.report.outputs.patients import page_paths, patient_files

    document, panel = result.to_dict(), result._targets
    texts = {
        "result.json": as_json(document),
        "samples.tsv": samples_table(document),
        "batchcheck_mqc.json": as_json(multiqc_content(document)),
        "report.html": report(result, page_paths(result), document),
        "calls.tsv": table(result.calls.columns, (call.values() for call in document["calls"])),
        "blind_spots.tsv": blind_table(result.blind, panel),
    }
    if has_places(result):
        texts["calls.vcf"] = result_vcf(result)
    texts |= patient_files(result)
    for name, key in LIST_FILES.items():
        if any(sample[key] is not None for sample in document["samples"]):
            texts[name] = references_table(document, key, sources)
    contents = {name: text.encode("utf-8", "backslashreplace") for name, text in texts.items()}
    if len(result.genes):
        contents["genes.tsv"] = long_table(result.genes)
    out_folder.replace_run(folder, contents | dict(more or {}), inputs)
