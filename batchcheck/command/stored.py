"""Keep a run's counts in its folder, and open them again."""

import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck.command.inputs import Inputs
from batchcheck.counts.sheet import (
    SAME_NAME,
    STATUS_WORDS,
    TUMOUR,
    checked_metadata,
    columns,
    translated,
)
from batchcheck.files.archive import read_arrays
from batchcheck.report.outputs.folder import INCOMPLETE
from batchcheck.verdict.provenance import Run
from batchcheck.verdict.result import BatchResult

STORED_COUNTS, FORMAT = "counts.npz", 1


def pack(inputs: Inputs, result: BatchResult) -> bytes:
    """Return a NumPy archive of the counts, and of a JSON text that describes them."""
    inputs = inputs.whole or inputs  # a later run may have normals for all the targets
    samples = inputs.counts.columns
    sheet = None if inputs.sheet is None else checked_metadata(inputs.sheet, samples)
    if sheet is not None:  # each run finds its own namesakes
        sheet = sheet.drop(columns=SAME_NAME, errors="ignore")
    about = {
        "format": FORMAT,
        "samples": samples.tolist(),
        "targets": inputs.counts.index.tolist(),
        "panel": _as_columns(inputs.panel),
        "sheet": _as_columns(sheet),
        "unit": inputs.unit,
        "counting": inputs.counting,
        "sources": {name: str(path.absolute()) for name, path in inputs.sources.items()},
        "not_normal": _not_normal(result.samples, sheet, inputs.normals),
        "genome": inputs.genome,
        "origins": dict.fromkeys(samples, Run(**result._today)) | inputs.origins
        if result._today
        else {},
        "named_normals": not set(inputs.normals or ()) <= set(inputs.origins),
    }
    values = inputs.counts.to_numpy()
    highest = values.max()  # NaN if the normals lack a target
    smaller = values.astype(np.float32 if np.isnan(highest) else np.min_scalar_type(int(highest)))
    archive = io.BytesIO()
    np.savez(
        archive,
        batchcheck=np.frombuffer(json.dumps(about).encode(), np.uint8),
        counts=smaller if np.array_equal(smaller, values, equal_nan=True) else values,
    )
    return archive.getvalue()


def _not_normal(
    samples: pd.DataFrame, sheet: pd.DataFrame | None, normals: list[str] | None
) -> dict[str, str]:
    """Say why each sample that cannot be a later run's normal cannot."""
    reasons = dict.fromkeys(samples.index.difference(normals), "not named") if normals else {}
    reasons |= dict.fromkeys(samples.index[~samples["fits"].fillna(True)], "outlier")
    reasons |= dict.fromkeys(samples["hold"].dropna().index, "hold")
    reasons |= samples["status"][samples["status"] != "ok"].to_dict()
    return reasons | dict.fromkeys(tumours(sheet), "tumour")


def tumours(sheet: pd.DataFrame | None) -> list[str]:
    """Return the samples that a sheet calls tumours."""
    statuses = [translated(column, STATUS_WORDS)[0] for column in columns(sheet, "status")]
    return [name for status in statuses for name in status.index[status == TUMOUR]]


def _as_columns(table: pd.DataFrame | None) -> list[tuple[str, list[Any]]]:
    return [
        (str(title), column.astype(object).where(column.notna(), None).tolist())
        for title, column in ([] if table is None else table.items())
    ]


def _as_table(stored: list[tuple[str, list[Any]]], rows: pd.Index) -> pd.DataFrame | None:
    found = [pd.Series(cells, rows, name=title) for title, cells in stored]
    return pd.concat(found, axis=1) if found else None


def load(folder: Path, with_new: bool = False) -> tuple[Inputs, dict[str, str]]:
    """Return what an earlier run was given, and why some of its samples are no normals.

    ``with_new`` admits the samples that fitted that run's own stored normals.
    """
    path = folder / STORED_COUNTS
    if (folder / INCOMPLETE).exists():
        raise InputError(f"--normals: the run in {folder} was stopped before its end. Repeat it.")
    if not path.exists() and (folder / "result.json").exists():
        raise InputError(
            f"--normals: {folder} has no {STORED_COUNTS}. Version 1.0 of batchcheck did not keep "
            "the counts. Run that batch again with --out, or give its files together with the new "
            "ones and name the normals."
        )
    if not path.exists():
        raise InputError(
            f"--normals: {folder} is not the --out folder of an earlier run. If it holds the "
            f"normals' own files, first check them: batchcheck run {folder} --out FOLDER"
        )
    try:
        text, values = read_arrays(path, "batchcheck", "counts") or []
        about = json.loads(text.tobytes())
        if about["format"] == FORMAT:
            reasons = about["not_normal"]
            if with_new and not _had_named_normals(about, folder):
                reasons = {name: why for name, why in reasons.items() if why != "not named"}
            return _unpacked(about, values, path), reasons
    except (ValueError, TypeError, LookupError) as error:
        raise InputError(f"--normals: {path} is damaged. Run that batch again.") from error
    raise InputError(f"--normals: {path} is from a later batchcheck. Update this one.")


def _had_named_normals(about: dict[str, Any], folder: Path) -> bool:
    """Tell whether the lab said which of a run's own samples are normal."""
    if "named_normals" in about or not (folder / "result.json").is_file():
        return about.get("named_normals", True)
    # An earlier release took either names or a folder, and listed the folder among its inputs.
    inputs = json.loads((folder / "result.json").read_bytes())["inputs"]
    return all(file["name"] != STORED_COUNTS for file in inputs)


def _unpacked(about: dict[str, Any], values: np.ndarray, path: Path) -> Inputs:
    targets, samples = pd.Index(about["targets"], name="amplicon"), pd.Index(about["samples"])
    origins, undated = about.get("origins", {}), (path.resolve().parent.name, None)
    # Version 1.2 stored a column of namesakes for each run, under ever more stars.
    sheet = [pair for pair in about["sheet"] if not re.fullmatch(r"patient\*+", pair[0])]
    return Inputs(
        pd.DataFrame(values, targets, samples, copy=False),
        _as_table(about["panel"], targets),
        _as_table(sheet, samples),
        unit=about["unit"],
        counting=about["counting"],
        sources={name: Path(source) for name, source in about["sources"].items()},
        files=[path],
        genome=about.get("genome"),
        origins={name: Run(*origins.get(name, undated)) for name in samples},
    )
