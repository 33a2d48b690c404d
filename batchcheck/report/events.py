"""The calls as people count them: adjoining calls are one event, and its levels lie inside it."""

from collections import Counter
from typing import Any

from batchcheck.messages import counted
from batchcheck.report import loci
from batchcheck.report.summary import normals
from batchcheck.verdict.filters import PASS, STORED
from batchcheck.verdict.result import BatchResult

Event = dict[str, Any]
USUAL = ("many samples have none", "1 is normal", "2 are normal")  # by the normal copies


def every_event(result: BatchResult) -> list[Event]:
    """Return the events in the order of review, which is that of their best calls.

    An event is named and sized by its `_core`, and has all its ``levels``. It also has its other
    ``carriers``: how many are ``new`` and ``stored``, and of how many stored ``runs``.
    """
    calls = loci.ranked_calls(result.calls, result.blind.index, normals(result))
    events = [_core(event) for event in loci.join_events(calls)]
    run_of = {
        name: number
        for number, run in enumerate(result.runs)
        for name in run["samples"]
        if run["role"] == STORED
    }
    carriers = loci.other_carriers([event | {"type": event["side"]} for event in events])
    for event, names in zip(events, carriers, strict=True):
        runs = Counter(run_of[name] for name in names if name in run_of)
        stored = runs.total()
        event["carriers"] = {"new": len(names) - stored, "stored": stored, "runs": len(runs)}
    return events


def _core(event: Event) -> Event:
    """Narrow an event as the summary does: to its sure levels, and to any amplification there.

    Else the genes of a slight gain would be named beside the copy number of its peak.
    """
    sure = [call for call in event["levels"] if call["filter"] in (PASS, STORED)]
    core = loci.headline(event | loci.spanning(sure or event["levels"]))
    best = max(core["levels"], key=lambda call: call["score"])
    figures = {key: best[key] for key in ("score", "ratio", "copy_number", "normal_copies")}
    whole = {"levels": event["levels"], "extent": (event["first"], event["last"])}
    return core | figures | whole | {"core": core["levels"], "side": event["type"]}


def copies(event: Event) -> str:
    """Write '3.0 to 4.1 copies' or, for an event in doubt, its ratio."""
    if event["doubtful"]:
        return f"ratio {_range([call['ratio'] for call in event['core']], '.2f')}, in doubt"
    return f"{_range([call['copy_number'] for call in event['core']], '.1f')} copies"


def usual(event: Event) -> str:
    """Return what follows its `copies`: the normal number, unless the event is in doubt."""
    return "" if event["doubtful"] else f", where {USUAL[event['normal_copies']]}"


def level(call: dict[str, Any]) -> str:
    """Describe one level of an event."""
    size = f"{call['copy_number']:.1f} copies"
    if call["filter"] != PASS:
        size = f"ratio {call['ratio']:.2f}, in doubt,"
    where = call["exons"][0] if len(call["exons"]) == len(call["genes"]) == 1 else loci.place(call)
    targets = counted(call["n_targets"], "target")
    return f"{size} {'in' if call['genes'] else 'at'} {where} ({targets}, {loci.span(call)})"


def _range(values: list[float], spec: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), spec) for end in (min, max)))
