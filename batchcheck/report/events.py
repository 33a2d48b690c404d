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

    An event reads like its best call, but spans all its ``levels``. It also has its other
    ``carriers``: how many are ``new`` and ``stored``, and of how many stored ``runs``.
    """
    events = loci.join_events(loci.ranked_calls(result.calls, result.blind.index, normals(result)))
    run_of = {
        name: number
        for number, run in enumerate(result.runs)
        for name in run["samples"]
        if run["role"] == STORED
    }
    for event, names in zip(events, loci.other_carriers(events), strict=True):
        runs = Counter(run_of[name] for name in names if name in run_of)
        stored = runs.total()
        event["carriers"] = {"new": len(names) - stored, "stored": stored, "runs": len(runs)}
    return events


def copies(event: Event) -> str:
    """Write '3.0 to 8.1 copies' or, for an event in doubt, its ratio."""
    trusted = [call["copy_number"] for call in event["levels"] if call["filter"] == PASS]
    if not trusted:
        return f"ratio {_range([call['ratio'] for call in event['levels']], '.2f')}, in doubt"
    return f"{_range(trusted, '.1f')} copies"


def usual(event: Event) -> str:
    """Return what follows its `copies`: the normal number, unless the event is in doubt."""
    return "" if event["doubtful"] else f", where {USUAL[event['normal_copies']]}"


def level(call: dict[str, Any]) -> str:
    """Describe one level of an event."""
    size = f"{call['copy_number']:.1f} copies"
    if call["filter"] != PASS:
        size = f"ratio {call['ratio']:.2f}, in doubt,"
    where = ", ".join(call["exons"][: loci.GENES_NAMED]) if len(call["genes"]) == 1 else ""
    targets = counted(call["n_targets"], "target")
    return f"{size} in {where or loci.place(call)} ({targets}, {loci.span(call)})"


def _range(values: list[float], spec: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), spec) for end in (min, max)))
