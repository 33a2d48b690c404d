"""Gather calls into loci, so that replicates or relatives who share a CNV are shown once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.messages import counted, listed
from batchcheck.verdict.filters import PASS

SAME_LOCUS = 0.5  # of the longer call's targets
GENES_NAMED = 3


@dataclass(frozen=True, eq=False)
class Locus:
    """Calls of one type over much the same targets, strongest first."""

    calls: list[dict[str, Any]]

    @property
    def carriers(self) -> list[str]:
        """The samples that have one of the calls."""
        return list(dict.fromkeys(call["sample"] for call in self.calls))


def ranked_calls(calls: pd.DataFrame, targets: pd.Index, normals: list[str]) -> pd.DataFrame:
    """Return the calls in the order in which to review them, with their places among ``targets``.

    Calls in ``normals`` follow those in new samples, and calls that a filter doubts come last.
    A call's row number is its name in the report.
    """
    ranked = calls.assign(
        first=targets.get_indexer(calls["first_target"]),
        last=targets.get_indexer(calls["last_target"]),
        doubtful=calls["filter"] != PASS,
        in_normal=calls["sample"].isin(normals),
    ).sort_values(["doubtful", "in_normal", "score"], ascending=[True, True, False], kind="stable")
    return ranked.assign(number=np.arange(len(ranked))).reset_index(drop=True)


def find_loci(calls: pd.DataFrame) -> list[Locus]:
    """Let each ranked call join the first locus whose strongest call it mostly overlaps."""
    loci: list[Locus] = []
    firsts, lasts, losses = np.zeros((3, len(calls)), dtype=np.int64)
    for call in calls.to_dict("records"):
        count, first, last = len(loci), call["first"], call["last"]
        loss = call["type"] == "deletion"
        same = np.flatnonzero(_same_locus(call, firsts[:count], lasts[:count], losses[:count]))
        if same.size:
            loci[same[0]].calls.append(call)
        else:
            firsts[count], lasts[count], losses[count] = first, last, loss
            loci.append(Locus([call]))
    return loci


def other_carriers(events: list[dict[str, Any]]) -> Iterator[set[str]]:
    """Yield, for each event, the other samples whose event would share a locus with it."""
    firsts, lasts, owners, types = (
        np.array([event[key] for event in events]) for key in ("first", "last", "sample", "type")
    )
    losses = types == "deletion"
    for event in events:
        yield set(owners[_same_locus(event, firsts, lasts, losses)].tolist()) - {event["sample"]}


def _same_locus(call: dict[str, Any], firsts: Ints, lasts: Ints, losses: np.ndarray) -> Bools:
    shared = np.minimum(lasts, call["last"]) - np.maximum(firsts, call["first"]) + 1
    longer = np.maximum(lasts - firsts, call["last"] - call["first"]) + 1
    return (shared >= SAME_LOCUS * longer) & (losses == (call["type"] == "deletion"))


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


def extent(locus: Locus, genes: pd.Series) -> str:
    """Say how much of its gene the strongest call covers, and how many copies the carriers have."""
    call = locus.calls[0]
    size = counted(call["n_targets"], "target")
    if len(call["genes"]) == 1:
        in_gene = genes.eq(call["genes"][0]).fillna(False).to_numpy(dtype=bool)
        inside = int(in_gene[call["first"] : call["last"] + 1].sum())
        if inside < in_gene.sum():
            size = f"{inside:,} of its {in_gene.sum():,} targets"
        elif inside > 1:
            size = f"all its {inside:,} targets"
    copies = [call["copy_number"] for call in locus.calls]
    least, most = (f"{round(value, 1):g}" for value in (min(copies), max(copies)))
    number = least if least == most else f"{least} to {most}"
    normal = {call["normal_copies"] for call in locus.calls}
    usual = {0: ", where many samples have none", 1: ", where 1 is normal"}.get(max(normal), "")
    if len(call["exons"]) == 1:
        size = f"{call['exons'][0].removeprefix(place(call)).strip()}, {size}"
    return f"{size}, {number} {'copy' if number == '1' else 'copies'}{usual}"
