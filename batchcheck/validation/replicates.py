"""Which samples hold the same DNA, and how well their calls agree."""

from collections.abc import Iterable, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints
from batchcheck.counts.sheet import STATUS_WORDS, TUMOUR, codes, columns, translated
from batchcheck.validation.scoring import Call, touching
from batchcheck.validation.unspiked import described, events
from batchcheck.verdict.filters import STORED
from batchcheck.verdict.result import BatchResult

COLUMNS = ["sample", "replicate", "basis", "in_both", "in_one", "differences", "note"]


def noticed(result: BatchResult, *kinds: str) -> list[list[str]]:
    """Return the samples of each notice of these kinds."""
    return [notice.samples for notice in result.notices if notice.kind in kinds]


def patients(sheet: pd.DataFrame | None) -> list[list[str]]:
    """Return the samples of each patient in the sheet."""
    return [
        column.index[numbers == number].tolist()
        for column in columns(sheet, "patient")
        for numbers in [codes(column)]
        for number in range(numbers.max() + 1)
    ]


def numbered(samples: pd.Index, sets: Iterable[list[str]]) -> Ints:
    """Give one number to the samples that these sets link."""
    numbers = np.arange(len(samples))
    for names in sets:
        linked = np.isin(numbers, numbers[samples.isin(names)])
        numbers[linked] = numbers[linked].min(initial=len(samples))
    return pd.factorize(numbers)[0]


def compare_replicates(
    result: BatchResult,
    sheet: pd.DataFrame | None,
    calls: Mapping[str, list[Call]],
    unsound: Mapping[str, str],
) -> pd.DataFrame:
    """Count, for each pair of replicates, the PASS CNVs that both have and that only one has."""
    rows: list[tuple[object, ...]] = []
    for (first, second), basis in _pairs(result, sheet).items():
        if lacking := [f"{name} has no result." for name in (first, second) if name in unsound]:
            rows.append((first, second, basis, None, None, "", " ".join(lacking)))
            continue
        ours, theirs = (_passing(calls.get(name, [])) for name in (first, second))
        alone = [(first, x) for x in _unmatched(ours, theirs)]
        in_both = len(events(ours)) - len(alone)
        alone += [(second, x) for x in _unmatched(theirs, ours)]
        differences = "; ".join(f"{name}: {described(event)}" for name, event in alone)
        rows.append((first, second, basis, in_both, len(alone), differences, ""))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"in_both": "Int64", "in_one": "Int64"})


def _pairs(result: BatchResult, sheet: pd.DataFrame | None) -> dict[tuple[str, str], str]:
    """Return the pairs with a new sample. A tumour is no replicate of its patient's normal."""
    new = set(result.samples.index[result.samples["role"] == "new"])
    tumours = {
        name
        for column in columns(sheet, "status")
        for name in column.index[translated(column, STATUS_WORDS)[0] == TUMOUR]
    }
    pairs: dict[tuple[str, str], str] = {}
    for basis, sets in (("patient", patients(sheet)), ("re-run", noticed(result, "reruns"))):
        for first, second in (pair for names in sets for pair in combinations(names, 2)):
            if {first, second} & new and (first in tumours) == (second in tumours):
                # Namesakes in two runs are taken for one patient's samples, which they may not be.
                namesakes = basis == "patient" and second.startswith(f"{first} (stored)")
                pairs.setdefault((first, second), "same name" if namesakes else basis)
    return pairs


def _passing(calls: list[Call]) -> list[Call]:
    """Keep the calls that pass, or would if their sample were not a stored one."""
    return [x._replace(passes=True) for x in calls if x.passes or x.fields["filter"] == STORED]


def _unmatched(ours: list[Call], theirs: list[Call]) -> list[list[Call]]:
    return [
        event
        for event in events(ours)
        if not any(touching(theirs, np.arange(x.first, x.last + 1), x.type) for x in event)
    ]
