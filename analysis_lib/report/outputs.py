"""Write a result's files: all or none, and never over an input."""

import csv
import html
import io
import json
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis_lib.errors import InputError
from analysis_lib.verdict.result import BatchResult

FILE_NAMES = ("result.json", "samples.tsv", "batchcheck_mqc.json", "report.html")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
MULTIQC_HEADERS: dict[str, dict[str, Any]] = {
    "verdict": {"title": "Batch verdict", "description": "The verdict on the whole batch"},
    "group": {"title": "Batch group", "format": "{:,.0f}", "scale": "Set2"},
    "status": {"title": "Batch status", "description": "ok, outlier or failed"},
    "confidence": {"title": "Group confidence", "format": "{:,.2f}", "min": 0, "max": 1},
    "evidence": {"title": "Log evidence", "description": "Fit to the CNV model"},
    "noise": {"title": "Noise (MAPD)", "format": "{:,.3f}", "scale": "OrRd"},
}


def as_json(document: dict[str, Any]) -> str:
    """Return strict JSON, in which a NaN is an error."""
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def samples_table(document: dict[str, Any]) -> str:
    """Return the samples as tab-separated text, in which no name can act as a formula."""

    def cell(value: Any) -> Any:
        value = ", ".join(value) if isinstance(value, list) else value
        risky = isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS)
        return "'" + value if risky else value

    table = io.StringIO()
    writer = csv.writer(table, delimiter="\t", lineterminator="\n")
    writer.writerow(document["samples"][0])
    writer.writerows(map(cell, sample.values()) for sample in document["samples"])
    return table.getvalue()


def multiqc_content(document: dict[str, Any]) -> dict[str, Any]:
    """Return columns for MultiQC's General Statistics table."""
    rows = [sample | {"verdict": document["verdict"]} for sample in document["samples"]]
    return {
        "id": "batchcheck",
        "plot_type": "generalstats",
        "headers": MULTIQC_HEADERS,
        "data": {
            # MultiQC puts sample names into its page as they are.
            html.escape(row["name"]): {k: row[k] for k in MULTIQC_HEADERS if row[k] is not None}
            for row in rows
        },
    }


def check_destination(folder: Path, inputs: Sequence[Path]) -> None:
    """Raise `InputError` if the outputs cannot go into ``folder`` without harm."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--out needs a folder, but {nearest} is a file.")
    for target in (folder / name for name in FILE_NAMES):
        if target.is_dir():
            raise InputError(f"Cannot write {target}: a folder has that name.")
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError(f"{target} is an input, and would be overwritten. Use another --out.")
    # Pipelines often call their own sample sheet samples.tsv.
    if (folder / "samples.tsv").exists() and not (folder / "result.json").exists():
        with (folder / "samples.tsv").open("rb") as stream:
            if not stream.readline(100).startswith(b"name\tevidence\t"):
                raise InputError(f"{stream.name} is not an earlier result. Use another --out.")


def write_outputs(result: BatchResult, folder: Path, inputs: Sequence[Path] = ()) -> None:
    """Write the four output files. Earlier ones are replaced only once all four are complete."""
    from analysis_lib.report.html import report

    check_destination(folder, inputs)
    document = result.to_dict()
    contents = (
        as_json(document),
        samples_table(document),
        as_json(multiqc_content(document)),
        report(result),
    )
    drafts = [folder / f".{name}.{uuid.uuid4().hex}.tmp" for name in FILE_NAMES]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for draft, content in zip(drafts, contents, strict=True):
            draft.write_bytes(content.encode("utf-8", "backslashreplace"))
        for draft, name in zip(drafts, FILE_NAMES, strict=True):
            draft.replace(folder / name)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    finally:
        for draft in filter(Path.exists, drafts):
            draft.unlink()
