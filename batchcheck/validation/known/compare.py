"""Hold the calls of the unspiked batch against the confirmed results."""

from collections.abc import Mapping

import pandas as pd

from batchcheck.validation.known.place import Known
from batchcheck.validation.scoring import FOUND, IN_PART, NO_RESULT, Call, outcome, touching
from batchcheck.validation.targets import Targets
from batchcheck.validation.unspiked import described, events

NOT_MATCHED, AGREES, CONTRADICTED, ADDED = "not matched", "no call", "false call", "added"
COLUMNS = ["line", "sample", "written", "expected", "n_targets", "outcome", "calls", "note"]
NEGATIVE = "negative"


def compare_known(
    known: list[Known],
    calls: Mapping[str, list[Call]],
    unsound: Mapping[str, str],
    targets: Targets,
) -> pd.DataFrame:
    """Return a row for each confirmed result, and for each other PASS CNV of those samples.

    ``unsound`` says why a sample has no result.
    """
    rows, seen = list[tuple[object, ...]](), dict[tuple[object, ...], int]()
    for one in known:
        own = calls.get(one.sample, [])
        expected = (NEGATIVE if one.negative else one.type) if one.matched else None
        verdict, shown, note = _judged(one, own, known, targets)
        if one.matched and one.sample in unsound:
            verdict, note = NO_RESULT, f"{unsound[one.sample]}. {note}".strip()
        first = seen.setdefault((one.sample, expected, one.type, one.rows.tobytes()), one.line)
        if one.matched and first != one.line:
            expected, verdict, note = None, NOT_MATCHED, f"It repeats line {first}."
        n_targets = len(one.rows) if one.matched else None
        rows.append((one.line, one.sample, one.written, expected, n_targets, verdict, shown, note))
    for sample in dict.fromkeys(one.sample for one in known):
        for event in events([call for call in calls.get(sample, []) if call.passes]):
            if not any(_concerns(one, event) for one in known if one.sample == sample):
                rows.append((None, sample, None, None, None, ADDED, described(event), ""))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"line": "Int64", "n_targets": "Int64"})


def _judged(
    one: Known, calls: list[Call], known: list[Known], targets: Targets
) -> tuple[str, str, str]:
    """Return a result's outcome, the calls that bear on it, and a note."""
    near, note = touching(calls, one.rows), one.note
    if not one.matched:
        return NOT_MATCHED, described(near), note
    if one.negative:
        # A sample that is "otherwise negative" has a row for its CNV too.
        positives = [x for x in known if x.sample == one.sample and not x.negative]
        false = [
            call
            for event in events(
                [call for call in touching(near, one.rows, one.type) if call.passes]
            )
            if not any(_concerns(x, event) for x in positives if len(x.rows) < len(one.rows))
            for call in event
        ]
        if not targets.fitted[one.rows].any():
            return NO_RESULT, "", f"No CNV can be called there. {note}".strip()
        return (CONTRADICTED if false else AGREES), described(false), note
    assert one.type is not None
    verdict = outcome(calls, one.rows[targets.fitted[one.rows]], one.type)
    return FOUND if verdict == IN_PART and not one.exact else verdict, described(near), note


def _concerns(one: Known, event: list[Call]) -> bool:
    return bool(touching(event, one.rows, one.type))
