"""Which calls to trust. The summary, the tables and the VCF files all follow this one column."""

import numpy as np
import pandas as pd

from batchcheck.calls.table import PASS

NEW, STORED, HOLD = "new", "stored", "hold"
FILTERS = {
    STORED: "The sample is a stored normal, of an earlier run",
    "outlier": "The sample is damaged, too shallow or unlike its references",
    HOLD: "The identity or purity of the sample is in doubt",
    "low_mapq": "Reads of low mapping quality explain the call",
    "normal_in_doubt": "The normal copy number of this locus is in doubt",
    "unanchored": "Another level in this sample could be the normal one",
    "group_wide": "Nearly all of one group or run reads like this, so its lot may be the cause",
    "bias": "The rest of this sample, or the scatter of other samples here, could explain the call",
}
OFF_LEVEL = "off_level"  # of a gene without a call
MEANINGS = FILTERS | {OFF_LEVEL: "No CNV was called, but the gene's copy number is not normal"}


def call_filters(owners: pd.DataFrame, doubted: pd.DataFrame) -> list[str]:
    """Return each call's filter: `PASS`, or keys of `FILTERS` with semicolons between them.

    Both tables have a row for each call: its sample's, and booleans under keys of `FILTERS`.
    """
    marks = {
        STORED: owners["role"] == STORED,
        "outlier": owners["status"] != "ok",
        HOLD: owners["hold"].notna(),
        **dict(doubted),
    }
    names = sorted(marks, key=list(FILTERS).index)
    rows = np.array([marks[name] for name in names], dtype=bool).T
    return [";".join(np.compress(row, names)) or PASS for row in rows]


def doubts(filter: str) -> str:
    """Return a call's or a gene's ``filter`` in sentences, of which `PASS` has none."""
    return " ".join(f"{MEANINGS[name]}." for name in filter.split(";") if name != PASS)
