"""Which calls to trust. The summary, the tables and the VCF files all follow this one column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools
from batchcheck.calls.table import PASS
from batchcheck.verdict.result import BatchResult

STORED = "stored"
FILTERS = {
    STORED: "The sample is a stored normal, of an earlier run",
    "outlier": "The sample is damaged, too shallow or unlike its references",
    "low_mapq": "Reads of low mapping quality explain the call",
    "normal_in_doubt": "The normal copy number of this locus is in doubt",
    "unanchored": "Another level in this sample could be the normal one",
    "group_wide": "Most of one group has the call, so its lot or run may be the cause",
}


def with_filters(result: BatchResult) -> BatchResult:
    """Give each call its ``filter``: `PASS`, or keys of `FILTERS` with semicolons between them."""
    calls, owners = result.calls, result.samples.loc[result.calls["sample"]]
    marks = {
        STORED: owners["role"] == STORED,
        "outlier": owners["status"] != "ok",
        "low_mapq": calls.get("low_mapq", np.zeros(len(calls))),
        "normal_in_doubt": calls["filter"].str.contains("normal_in_doubt"),
        "unanchored": calls["filter"].str.contains("unanchored"),
        "group_wide": _group_wide(result),
    }
    names, rows = np.array(list(marks)), np.array(list(marks.values()), dtype=bool).T
    filters = pd.Series([";".join(names[row]) or PASS for row in rows], calls.index, object)
    return replace(result, calls=calls.assign(filter=filters))


def doubts(filter: str) -> str:
    """Return a call's ``filter`` in sentences, of which `PASS` has none."""
    return " ".join(f"{FILTERS[name]}." for name in filter.split(";") if name != PASS)


def _group_wide(result: BatchResult) -> Bools:
    calls, found = result.calls, np.zeros(len(result.calls), dtype=bool)
    for notice in result.notices:
        if notice.kind == "group_wide":
            places = [(locus["first_target"], locus["type"]) for locus in notice.loci]
            there = pd.MultiIndex.from_frame(calls[["first_target", "type"]]).isin(places)
            found |= there & calls["sample"].isin(notice.samples).to_numpy()
    return found
