"""A result as HTML: a page that needs no other file, and a summary for notebooks."""

import base64
import hashlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import jinja2
import pandas as pd

from analysis_lib.errors import MissingExtraError
from batchcheck.messages import counted, listed
from batchcheck.report import loci, mixing, packing, text
from batchcheck.report.genes import all_targets
from batchcheck.report.labels import COLOURS, one_line
from batchcheck.report.likeness import sample_map
from batchcheck.report.summary import Summary, normals, summarise, to_repeat
from batchcheck.verdict.filters import STORED, doubts
from batchcheck.verdict.result import BatchResult

PAGE = Path(__file__).with_name("page")
PLOT_SCRIPTS = ("data.js", "plotting.js", "search.js", "viewer.js", "overview.js", "start.js")
MOST_LISTED, MOST_PLOTTED = 3000, 10_000  # calls
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(PAGE),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters |= {
    "counted": counted,
    "doubts": doubts,
    "item_text": text.item_text,
    "levels": mixing.levels,
    "line": one_line,
    "listed": lambda names, most: listed(names, most, quote=False),
    "number": lambda value, spec: "–" if pd.isna(value) else format(value, spec),
    "place": loci.place,
    "position": loci.position,
    "span": loci.span,
}


def summary(result: BatchResult) -> str:
    """Return the report's first screen as an HTML fragment, without scripts or links."""
    return TEMPLATES.get_template("summary.jinja").render(summary=summarise(result), links=False)


def report(result: BatchResult, panel: pd.DataFrame | None = None) -> str:
    """Return a whole page, which needs no other file and may run only its own scripts."""
    said, document = summarise(result), result.to_dict()
    calls = said.calls.iloc[:MOST_PLOTTED]
    listed_calls, addresses = calls.iloc[:MOST_LISTED], _addresses(result, calls)
    carriers = loci.other_carriers(listed_calls, result.calls, result.blind.index)
    scripts, packed = [_script("tables.js")], None
    if result._tracks is not None:
        packed = packing.pack(
            result,
            calls,
            _facts(result, said, calls) | {"addresses": addresses},
            all_targets(result, panel),
        )
        scripts += [_plotly(), "\n".join(map(_script, PLOT_SCRIPTS))]
    hashes = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    return TEMPLATES.get_template("report.jinja").render(
        result=document,
        summary=said,
        links=packed is not None,
        calls=listed_calls.assign(carriers=carriers).to_dict("records"),
        addresses=addresses,
        repeats=set(to_repeat(result).index),
        normals=set(normals(result)),
        n_targets=len(result.blind) or result.amplicons["used"],
        measures=mixing.measures(result),
        evidence=mixing.evidence(result, said.labels),
        stakes=mixing.stakes(result),
        has_map=packed is not None and result._finding is not None,
        packed=packed,
        scripts=scripts,
        allowed=" ".join(f"'sha256-{digest}'" for digest in hashes),
    )


def _addresses(result: BatchResult, calls: pd.DataFrame) -> dict[str, str]:
    """Return each plot's link. It holds names, as a later report would number things otherwise."""
    places = {f"sample-{row}": {"sample": name} for row, name in enumerate(result.samples.index)}
    for number, sample, target in calls[["number", "sample", "first_target"]].to_numpy():
        places[f"call-{number}"] = {"sample": sample, "call": target}
    return {key: "#" + urlencode(place, errors="backslashreplace") for key, place in places.items()}


def _script(name: str) -> str:
    return (PAGE / name).read_text(encoding="utf-8")


def _plotly() -> str:
    """Read plotly.js from its package, whose Python modules would be slow to import."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise MissingExtraError("The report needs the package plotly: pip install plotly")
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _facts(result: BatchResult, said: Summary, calls: pd.DataFrame) -> dict[str, Any]:
    """Return what the plots need beside the tracks. Samples are named by their row numbers."""
    rows = {name: row for row, name in enumerate(result.samples.index)}
    table = result.samples.astype(object).where(result.samples.notna(), None)
    places, repeats = {}, to_repeat(result).index
    if (finding := result._finding) is not None:
        points = sample_map(finding.residuals).round(4).tolist()
        places = dict(zip(finding.samples.index, points, strict=True))
    samples = [
        {
            "name": one_line(name),
            "label": said.labels[name],
            "group": sample["group"],
            "calls": sample["n_calls"],
            "fault": sample["reason"] if sample["status"] != "ok" else None,
            "repeat": name in repeats,
            "stored": sample["role"] == STORED,
            "references": [rows[other] for other in sample["reference"]],
            "referencesXY": [rows[other] for other in sample["reference_xy"] or []],
            "place": places.get(name),
        }
        for name, sample in table.to_dict("index").items()
    ]
    shown = [
        {key: call[key] for key in ("first", "last", "type", "ratio", "score")}
        | {
            "sample": rows[call["sample"]],
            "event": loci.event(call),
            "span": loci.span(call),
            "copies": call["copy_number"],
            "normal": call["normal_copies"],
            "doubts": doubts(call["filter"]),
        }
        for call in calls.to_dict("records")
    ]
    return {"samples": samples, "calls": shown, "colours": COLOURS}
