"""Test any model's scores: the work of ``batchcheck scores``."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib import DriftTest, InputError, MixtureTest, drift_test, mixture_test, robust_test
from analysis_lib.arrays import Floats
from analysis_lib.mixture.fit import MIN_SAMPLES
from analysis_lib.robust.batch import LEAST_SCORES
from batchcheck.files.sheets.scores import read_scores, read_timed_scores
from batchcheck.report.outputs import as_json
from batchcheck.report.scores import describe_scores, verdict_of
from batchcheck.verdict.result import SCHEMA

AS_PUBLISHED = (
    "The paper's own fit has known faults. Use it to reproduce the paper, not to judge a batch."
)


def score_report(options: Namespace, say: Callable[[str], None]) -> str:
    """Return the result as text or JSON, after telling ``say`` what was read."""
    scores, times = read_timed_scores(options.file, options.column, options.order)
    say(f"Read {len(scores)} scores from {options.file.name}, column {scores.name}.")
    notes = scores.attrs["notes"] + ([AS_PUBLISHED] if options.as_published else [])
    baseline = _read_baseline(options, str(scores.name)) if options.baseline else None
    if baseline is not None:
        say(f"Read {len(baseline)} more from {options.baseline.name}, column {baseline.name}.")
        notes += baseline.attrs["notes"]
    for note in notes:
        say(f"Warning: {note}")

    paper = robust = None
    try:
        if baseline is None or len(scores) >= MIN_SAMPLES:
            settings = (options.family, options.bootstrap, options.seed)
            paper = mixture_test(
                scores, *settings, progress=True, as_published=options.as_published
            )
        if baseline is not None or len(scores) >= LEAST_SCORES:
            robust = robust_test(scores, baseline, options.seed)
        drift = None if times is None else _drift(scores, times, options.seed)
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from error
    if not options.json:
        return describe_scores(robust, drift, paper) + "\n"
    found = {
        "names": scores.index.tolist(),
        "seed": options.seed,
        "warnings": notes,
        "verdict": verdict_of(robust),
        "robust_test": robust and vars(robust) | {"labels": robust.labels.tolist()},
        "drift_test": drift and asdict(drift),
    }
    return as_json({"schema": SCHEMA} | _papers_keys(paper, options) | found)


def _read_baseline(options: Namespace, title: str) -> pd.Series:
    """Read the column that has the scores' title, or else the only one that could hold scores."""
    try:
        return read_scores(options.baseline, title)
    except InputError as error:
        try:
            return read_scores(options.baseline)
        except InputError:
            raise error from None


def _drift(scores: pd.Series, times: Floats, seed: int) -> DriftTest:
    if np.ptp(times) == 0:
        raise InputError("Every sample has the same time, so --order gives them no order.")
    # A file is often sorted by score within each day, which would pass for drift.
    among_ties = np.random.default_rng(seed).random(len(times))
    return drift_test(scores.iloc[np.lexsort((among_ties, times))], seed)


def _papers_keys(paper: MixtureTest | None, options: Namespace) -> dict[str, Any]:
    if paper is not None:
        return paper.to_dict()
    settings = {"family": options.family, "n_bootstrap": options.bootstrap}
    return (
        dict.fromkeys(("statistic", "p_value", "labels"))
        | settings
        | {"as_published": options.as_published}
    )
