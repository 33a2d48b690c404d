"""Gather calls into events, and those into loci, so that a shared CNV is shown once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.counts.genes import Memberships
from batchcheck.messages import counted, listed
from batchcheck.verdict.filters import PASS
from batchcheck.verdict.result import records

SAME_LOCUS = 0.5  # of the longer call's targets
GENES_NAMED, LEVELS_NAMED = 3, 3
AMPLIFIED = 4.5  # copies: from five on, a gain is called an amplification


@dataclass(frozen=True, eq=False)
class Locus:
    """Events of one type over much the same targets, strongest first."""

    events: list[dict[str, Any]]

    @property
    def carriers(self) -> list[str]:
        """The samples that have one of the events."""
        return list(dict.fromkeys(event["sample"] for event in self.events))


def ranked_calls(calls: pd.DataFrame, targets: pd.Index, normals: list[str]) -> pd.DataFrame:
    """Return the calls in the order in which to review them, with their places among ``targets``.

    Calls in ``normals`` follow those in new samples, and calls that a filter doubts come last.
    A call's row number is its name in the report.
    """
    # With another dtype, pandas would convert and hash every target for each look-up.
    ranked = calls.assign(
        first=targets.get_indexer(pd.Index(calls["first_target"], targets.dtype)),
        last=targets.get_indexer(pd.Index(calls["last_target"], targets.dtype)),
        doubtful=calls["filter"] != PASS,
        in_normal=calls["sample"].isin(normals),
    ).sort_values(["doubtful", "in_normal", "score"], ascending=[True, True, False], kind="stable")
    return ranked.assign(number=np.arange(len(ranked))).reset_index(drop=True)


def join_events(calls: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each event of some ranked calls. It reads like its best, but spans its ``levels``."""
    events: dict[tuple[str, int], list[dict[Any, Any]]] = {}
    for call in records(calls):
        events.setdefault((call["sample"], call["event"]), []).append(call)
    return [calls[0] | spanning(calls) for calls in events.values()]


def spanning(calls: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the extent of some calls together, and the calls in order as its ``levels``."""
    levels = sorted(calls, key=lambda call: call["first"])
    ends = [call["end"] for call in levels if pd.notna(call["end"])]
    return {
        **{key: levels[0][key] for key in ("first", "first_target", "start")},
        **{key: levels[-1][key] for key in ("last", "last_target")},
        **{
            key: list(dict.fromkeys(name for call in levels for name in call[key]))
            for key in ("genes", "exons")
        },
        "end": max(ends, default=None),
        "n_targets": sum(call["n_targets"] for call in levels),
        "levels": levels,
    }


def headline(event: dict[str, Any]) -> dict[str, Any]:
    """Narrow an event to any amplification in it, and say if that ``has_flanks`` of lesser gain."""
    high = [call for call in event["levels"] if call["copy_number"] >= AMPLIFIED]
    if not high:
        return event | {"has_flanks": False}
    has_flanks = len(high) < len(event["levels"])
    return event | spanning(high) | {"type": "amplification", "has_flanks": has_flanks}


def find_loci(calls: pd.DataFrame) -> list[Locus]:
    """Let each event join the first locus of its type whose strongest event it mostly overlaps."""
    loci: list[Locus] = []
    firsts, lasts = np.zeros((2, len(calls)), dtype=np.int64)
    types = np.empty(len(calls), dtype=object)
    for event in map(headline, join_events(calls)):
        count = len(loci)
        same = np.flatnonzero(_same_locus(event, firsts[:count], lasts[:count]))
        if (same := same[types[same] == event["type"]]).size:
            loci[same[0]].events.append(event)
        else:
            firsts[count], lasts[count], types[count] = event["first"], event["last"], event["type"]
            loci.append(Locus([event]))
    return loci


def other_carriers(events: list[dict[str, Any]]) -> Iterator[set[str]]:
    """Yield, for each event, the other samples whose event would share a locus with it."""
    firsts, lasts, owners, types = (
        np.array([event[key] for event in events]) for key in ("first", "last", "sample", "type")
    )
    for event in events:
        same = np.flatnonzero(_same_locus(event, firsts, lasts))
        yield set(owners[same[types[same] == event["type"]]].tolist()) - {event["sample"]}


def _same_locus(call: dict[str, Any], firsts: Ints, lasts: Ints) -> Bools:
    shared = np.minimum(lasts, call["last"]) - np.maximum(firsts, call["first"]) + 1
    longer = np.maximum(lasts - firsts, call["last"] - call["first"]) + 1
    return shared >= SAME_LOCUS * longer


def span(call: dict[str, Any]) -> str:
    """Name the first and last target of a call or of an ambiguous locus."""
    first, last = call["first_target"], call["last_target"]
    return str(first) if first == last else f"{first} to {last}"


def position(call: dict[str, Any]) -> str:
    """Return a call's place as a genome browser takes it, counted from 1; empty if unknown."""
    if any(pd.isna(call.get(key)) for key in ("chrom", "start", "end")):
        return ""
    return f"{call['chrom']}:{int(call['start']) + 1}-{int(call['end'])}"


def place(call: dict[str, Any]) -> str:
    """Name a call's genes or, if it has none, where it is."""
    return listed(call["genes"], GENES_NAMED, quote=False) or position(call) or span(call)


def within_genes(call: dict[str, Any]) -> str:
    """Return what `place` leaves unsaid of a call in a gene: its first and last target."""
    return span(call) if call["genes"] else ""


def event(call: dict[str, Any]) -> str:
    """Write 'deletion in BRCA2' or, without genes, 'deletion at chr13:101-200'."""
    return f"{call['type']} {'in' if call['genes'] else 'at'} {place(call)}"


def extent(locus: Locus, genes: Memberships) -> str:
    """Say how much of its gene the strongest event covers, and the carriers' copy numbers."""
    best = locus.events[0]
    size = counted(best["n_targets"], "target")
    if len(best["genes"]) == 1:
        in_gene = genes.targets[genes.genes == genes.names.get_indexer(best["genes"])[0]]
        inside = int(((in_gene >= best["first"]) & (in_gene <= best["last"])).sum())
        if inside < len(in_gene):
            size = f"{inside:,} of its {len(in_gene):,} targets"
        elif inside > 1:
            size = f"all its {inside:,} targets"
    if len(best["exons"]) == 1:
        size = f"{best['exons'][0].removeprefix(place(best)).strip()}, {size}"
    levels = [call["copy_number"] for event in locus.events for call in event["levels"]]
    if len(locus.events) == 1 and 1 < len(levels) <= LEVELS_NAMED:
        copies = " then ".join(f"{level:g}" for level in levels) + " copies"
    else:
        copies = _copies(levels) + (" in steps" if len(levels) > len(locus.events) else "")
    normal = max(event["normal_copies"] for event in locus.events)
    usual = {0: ", where many samples have none", 1: ", where 1 is normal"}.get(normal, "")
    flanks = ", within a lesser gain" if best["has_flanks"] else ""
    return f"{size}, {copies}{usual}{flanks}"


def _copies(levels: list[float]) -> str:
    number = " to ".join(dict.fromkeys(f"{round(x, 1):g}" for x in (min(levels), max(levels))))
    return f"{number} {'copy' if number == '1' else 'copies'}"
