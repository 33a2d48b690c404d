"""A result as HTML: a page that needs no other file, and a summary for notebooks."""

import base64
import hashlib
from collections import Counter
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from analysis_lib.errors import MissingExtraError
from batchcheck.report import events, loci, mixing, packing
from batchcheck.report.events import Event
from batchcheck.report.labels import COLOURS, one_line
from batchcheck.report.likeness import sample_map
from batchcheck.report.summary import new_samples, normals, on_hold, summarise, to_repeat
from batchcheck.report.templates import PAGE, TEMPLATES
from batchcheck.verdict.filters import STORED, doubts
from batchcheck.verdict.notices import FOR_OTHER_CALLERS
from batchcheck.verdict.result import BatchResult

PLOT_SCRIPTS = ("data.js", "plotting.js", "search.js", "viewer.js", "overview.js", "start.js")
MOST_LISTED, MOST_PLOTTED = 3000, 10_000  # events


def summary(result: BatchResult) -> str:
    """Return the report's first screen as an HTML fragment, without scripts or links."""
    return TEMPLATES.get_template("summary.jinja").render(summary=summarise(result), links=False)


def report(
    result: BatchResult,
    pages: Mapping[str, str] | None = None,
    document: dict[str, Any] | None = None,
) -> str:
    """Return a whole page, which needs no other file and may run only its own scripts.

    It links to any ``pages``: the paths of the samples' own pages, from the report's folder.
    ``document`` is the result's `BatchResult.to_dict`, if that is at hand.
    """
    said, document = summarise(result), document or result.to_dict()
    new = set(new_samples(result).index)
    every = events.every_event(result)
    todays = [event for event in every if event["sample"] in new]
    counts = Counter(event["sample"] for event in every)
    pages = {name: quote(path) for name, path in (pages or {}).items()}
    addresses = _addresses(result, todays[:MOST_PLOTTED])
    scripts, packed = [_script("tables.js")], None
    if result._tracks is not None:
        facts = {
            "samples": _sample_facts(result, document["samples"], said.labels, counts, pages),
            "calls": _event_facts(result, todays[:MOST_PLOTTED]),
            "loci": _locus_facts(result),
            "colours": COLOURS,
            "addresses": addresses,
        }
        packed = packing.pack(result, todays[:MOST_PLOTTED], facts)
        scripts += [_plotly(), "\n".join(map(_script, PLOT_SCRIPTS))]
    hashes = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    numbers = {(event["sample"], event["event"]): i for i, event in enumerate(todays)}
    return TEMPLATES.get_template("report.jinja").render(
        result=document,
        summary=said,
        links=packed is not None,
        aliases={
            f"call-{number}": f"call-{numbers[sample, event]}"
            for number, sample, event in said.calls[["number", "sample", "event"]].to_numpy()
        },
        events=todays[:MOST_LISTED],
        n_events=len(todays),
        event_counts=counts,
        addresses=addresses,
        pages=pages,
        repeats=set(to_repeat(result).index),
        held=set(on_hold(result).index),
        normals=set(normals(result)),
        n_targets=len(result.blind) or result.amplicons["used"],
        measures=mixing.measures(result),
        evidence=mixing.evidence(result, said.labels),
        stakes=mixing.stakes(result),
        for_other_callers=[
            notice.text(said.labels)
            for notice in result.notices
            if notice.kind in FOR_OTHER_CALLERS
        ],
        has_map=packed is not None and result._finding is not None,
        packed=packed,
        scripts=scripts,
        allowed=" ".join(f"'sha256-{digest}'" for digest in hashes),
    )


def _addresses(result: BatchResult, shown: list[Event]) -> dict[str, str]:
    """Return each plot's link. It holds names, as a later report would number things otherwise."""
    places = {f"sample-{row}": {"sample": name} for row, name in enumerate(result.samples.index)}
    for number, event in enumerate(shown):
        places[f"call-{number}"] = {"sample": event["sample"], "call": event["first_target"]}
    for number, locus in enumerate(result.ambiguous):
        places[f"locus-{number}"] = {"locus": locus["first_target"]}
    return {key: "#" + urlencode(place, errors="backslashreplace") for key, place in places.items()}


def _script(name: str) -> str:
    return (PAGE / name).read_text(encoding="utf-8")


def _plotly() -> str:
    """Read plotly.js from its package, whose Python modules would be slow to import."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise MissingExtraError("The report needs the package plotly: pip install plotly")
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _sample_facts(
    result: BatchResult,
    samples: list[dict[str, Any]],
    labels: dict[str, str],
    n_events: Counter[str],
    pages: Mapping[str, str],
) -> list[dict[str, Any]]:
    """Return what the plots say of each sample. They name samples by their row numbers."""
    rows = {name: row for row, name in enumerate(result.samples.index)}
    places, repeats = {}, to_repeat(result).index
    if (finding := result._finding) is not None:
        points = sample_map(finding.residuals).round(4).tolist()
        places = dict(zip(finding.samples.index, points, strict=True))
    return [
        {
            "name": one_line(name),
            "label": labels[name],
            "group": sample["group"],
            "calls": n_events[name],
            "page": pages.get(name),
            "hold": sample["hold"],
            "fault": sample["reason"] if sample["status"] != "ok" else None,
            "repeat": name in repeats,
            "stored": sample["role"] == STORED,
            "references": [rows[other] for other in sample["reference"]],
            "referencesXY": [rows[other] for other in sample["reference_xy"] or []],
            "place": places.get(name),
        }
        for name, sample in zip(rows, samples, strict=True)
    ]


def _event_facts(result: BatchResult, shown: list[Event]) -> list[dict[str, Any]]:
    return [
        {
            "first": event["extent"][0],
            "last": event["extent"][1],
            "type": event["side"],
            "sample": result.samples.index.get_loc(event["sample"]),
            "name": loci.event(event),
            "span": loci.span(event),
            "copies": events.copies(event),
            "usual": events.usual(event),
            "details": f"ratio {event['ratio']:.2f}; score {event['score']:.0f}",
            "levels": list(map(events.level, event["levels"])) if event["levels"][1:] else [],
            "doubts": doubts(event["filter"]),
        }
        for event in shown
    ]


def _locus_facts(result: BatchResult) -> list[dict[str, Any]]:
    targets, samples = result.blind.index, result.samples.index
    return [
        {
            "first": targets.get_loc(locus["first_target"]),
            "last": targets.get_loc(locus["last_target"]),
            "name": loci.place(locus),
            "levels": [
                {"ratio": level["ratio"], "samples": list(map(samples.get_loc, level["samples"]))}
                for level in locus["levels"]
            ],
        }
        for locus in result.ambiguous
    ]
