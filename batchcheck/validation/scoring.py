"""Decide whether a CNV was found. Spiked, known and replicated CNVs all follow this one rule."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.calls.table import PASS
from batchcheck.verdict.result import BatchResult

FOUND, IN_PART, FILTERED, MISSED = "found", "in part", "filtered", "missed"
NO_RESULT = "no result"


class Call(NamedTuple):
    """A call's first and last row, and its ``fields`` in the table of calls."""

    first: int
    last: int
    type: str
    passes: bool
    fields: dict[str, Any]

    def covers(self, rows: Ints) -> Bools:
        """Mark those of ``rows`` that lie inside the call."""
        return (self.first <= rows) & (rows <= self.last)


def calls_by_sample(calls: pd.DataFrame, targets: pd.Index) -> defaultdict[str, list[Call]]:
    """Return each sample's calls. Those of a caller without a ``filter`` all pass."""
    found = defaultdict(list)
    ends = (targets.get_indexer(calls[key]).tolist() for key in ("first_target", "last_target"))
    for first, last, call in zip(*ends, calls.to_dict("records"), strict=True):
        passes = call.get("filter", PASS) == PASS
        found[call["sample"]].append(Call(first, last, call["type"], passes, call))
    return found


def touching(calls: Iterable[Call], rows: Ints, kind: str | None = None) -> list[Call]:
    """Return the calls of one type, or of either, that cover any of ``rows``."""
    return [call for call in calls if kind in (None, call.type) and call.covers(rows).any()]


def outcome(calls: Iterable[Call], rows: Ints, kind: str) -> str:
    """Say what became of a CNV. It is found if PASS calls of its type cover half of its rows."""
    near = touching(calls, rows, kind)
    passing = [call.covers(rows) for call in near if call.passes]
    if not passing:
        return FILTERED if near else MISSED
    return FOUND if 2 * np.any(passing, axis=0).sum() >= len(rows) else IN_PART


def without_result(result: BatchResult) -> dict[str, str]:
    """Say why each sample that could not be signed off could not."""
    samples = result.samples
    unsound, held = samples[samples["status"] != "ok"], samples["hold"].dropna()
    return ("hold: " + held.astype(str)).to_dict() | {
        name: f"{status}: {reason}"
        for name, status, reason in unsound[["status", "reason"]].itertuples()
    }
