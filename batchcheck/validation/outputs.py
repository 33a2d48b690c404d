"""A validation's page, tables and JSON. They hold no date, so one seed gives the same bytes."""

from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from analysis_lib.version import __version__
from batchcheck.messages import counted
from batchcheck.report.labels import one_line
from batchcheck.report.outputs.tables import table
from batchcheck.validation import plan, shares, summary, unspiked
from batchcheck.validation.study import Validation
from batchcheck.verdict.result import records

PAGE = "validation.html"
TABLES = {
    "found_by_size.tsv": "by_size",
    "found_by_gene.tsv": "by_gene",
    "found_by_sensitivity.tsv": "by_band",
    "spikes.tsv": "spikes",
    "unspiked_samples.tsv": "samples",
    "panel_genes.tsv": "genes",
    "panel_targets.tsv": "targets",
    "replicates.tsv": "replicates",
    "known_results.tsv": "known",
}
CALLS, RECORD = "unspiked_calls.tsv", "record.tsv"
FILE_NAMES = (PAGE, *TABLES, CALLS, RECORD)
MOST_GENES, MOST_TARGETS = 200, 100  # on the page; of more, it shows only the worst
MOST_ROWS = 40


def _shown(value: object) -> object:
    """Return what the page prints for a value. Only its own markup may hold line breaks."""
    if value is None:
        return "–"
    return value if hasattr(value, "__html__") else one_line(value)


TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters |= {"counted": counted, "percent": summary.percent}

Record = dict[str, dict[str, Any]]


def record_of(validation: Validation, options: dict[str, Any], inputs: dict[str, Any]) -> Record:
    """Return what it takes to repeat a validation, given further options and files' checksums."""
    result, libraries = validation.result, ("numpy", "numba", "pandas", "scipy")
    ours = {"seed": validation.seed, "rounds": int(validation.spikes["round"].max())}
    return {
        "versions": {"batchcheck": __version__} | {x: metadata.version(x) for x in libraries},
        "settings": result.settings | ours | {"genome": result.genome.get("build")} | options,
        "inputs": inputs,
    }


def as_document(validation: Validation, record: Record) -> dict[str, Any]:
    """Return the record and the smaller tables as plain JSON types."""
    keys = ("by_size", "by_band", "samples", "replicates", "known")
    return {"schema": 1, **{key: _records(getattr(validation, key)) for key in keys}, **record}


def contents(validation: Validation, record: Record, warnings: list[str]) -> dict[str, bytes]:
    """Return each file's bytes. The page shows the ``warnings``."""
    tables = {name: getattr(validation, key) for name, key in TABLES.items()}
    tables[CALLS] = validation.result.calls
    texts = {name: _tsv(found) for name, found in tables.items() if found is not None}
    facts = ((part, *fact) for part, some in record.items() for fact in some.items())
    texts[RECORD] = table(("part", "name", "value"), facts)
    texts[PAGE] = _page(validation, record, warnings)
    return {name: text.encode("utf-8", "backslashreplace") for name, text in texts.items()}


def _cells(found: pd.DataFrame) -> list[list[Any]]:
    return [column.to_numpy(object, na_value=None).tolist() for _, column in found.items()]


def _records(found: pd.DataFrame | None) -> list[dict[str, Any]] | None:
    return None if found is None else records(found)


def _tsv(found: pd.DataFrame) -> str:
    rounded = found.astype(dict.fromkeys(found.select_dtypes("float32"), float)).round(4)
    return table(found.columns, zip(*_cells(rounded), strict=True))


def _page(validation: Validation, record: Record, warnings: list[str]) -> str:
    genes, targets = validation.genes, validation.targets
    genes = genes if len(genes) <= MOST_GENES else genes.nsmallest(MOST_ROWS, "sensitivity")
    by_gene = validation.by_gene[validation.by_gene["gene"].isin(genes["gene"])]
    untrusted = targets[targets["untrusted"] != ""]
    if len(shown := untrusted) > MOST_TARGETS:
        shown = untrusted.sort_values("sensitivity", kind="stable")
        shown = shown.groupby("untrusted").head(MOST_ROWS // 2).sort_index()
    return TEMPLATES.get_template("validation.jinja").render(
        as_document(validation, record),
        findings=summary.findings(validation),
        limit=summary.LIMIT,
        interval=summary.interval,
        warnings=warnings,
        lacking=len(summary.without_result(validation.samples)),
        per_read=validation.per_read,
        n_spikes=len(validation.spikes),
        n_individuals=validation.spikes["individual"].nunique(),
        per_sample=plan.spikes_per_sample(len(targets)),
        n_targets=len(targets),
        n_genes=len(validation.genes),
        genes=_records(genes),
        kinds=shares.KINDS,
        few=shares.FEW_SPIKES,
        by_gene={(x["gene"], x["size"], x["type"]): x for x in _records(by_gene) or ()},
        targets_in_band=shares.band_of(targets["sensitivity"]).value_counts(),
        reasons=unspiked.UNTRUSTED,
        n_untrusted=untrusted["untrusted"].value_counts(),
        untrusted=_records(shown),
    )
