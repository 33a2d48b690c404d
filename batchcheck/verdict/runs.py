"""List the runs of the stored normals, and compare today's with them."""

import warnings
from typing import Any

import pandas as pd

from analysis_lib.errors import InputError
from analysis_lib.robust.baseline import LEAST_BATCHES
from analysis_lib.robust.batch import robust_test
from analysis_lib.robust.split import STRAYS
from batchcheck.verdict.filters import NEW, STORED
from batchcheck.verdict.provenance import Provenance, Run


def list_runs(samples: pd.DataFrame, provenance: Provenance) -> list[dict[str, Any]]:
    """Return the stored runs in order of date, and then today's. Without any, return none."""
    members: dict[Run, list[str]] = {}
    for name, run in provenance.origins.items():
        members.setdefault(run, []).append(name)
    runs = [_described(run, STORED, samples.loc[names]) for run, names in members.items()]
    runs.sort(key=lambda run: run["date"] or "")
    if runs and provenance.today:
        runs.append(_described(provenance.today, NEW, samples[samples["role"] == NEW]))
    return runs


def _described(run: Run, role: str, samples: pd.DataFrame) -> dict[str, Any]:
    evidence = samples["evidence_per_amplicon"].dropna()
    return run._asdict() | {
        "role": role,
        "samples": samples.index.tolist(),
        "evidence_per_amplicon": float(evidence.median()) if len(evidence) else None,
    }


def compare_runs(
    samples: pd.DataFrame, runs: list[dict[str, Any]], seed: int
) -> dict[str, Any] | None:
    """Test the evidence of today's fit, in which no sample helps to predict itself."""
    if not runs:
        return None
    evidence = samples["evidence_per_amplicon"]
    new, stored = (evidence[samples["role"] == role].dropna() for role in (NEW, STORED))
    earlier = [evidence[run["samples"]].dropna() for run in runs if run["role"] == STORED]
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            test = robust_test(new, [run for run in earlier if len(run)], seed)
    except InputError:  # too few scores, or nearly all tied
        return None
    return {
        "p_value": test.p_value,
        "difference": float(new.median() - stored.median()),
        "by_run": sum(len(run) > STRAYS for run in earlier) >= LEAST_BATCHES,
        "finding": test.finding,
        "outliers": test.outliers,
    }
