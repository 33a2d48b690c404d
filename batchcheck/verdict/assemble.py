"""Build the result from what the stages found."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from analysis_lib.errors import InputError
from analysis_lib.robust.batch import robust_test
from batchcheck.counts.quality import Batch
from batchcheck.counts.ratios import Normals, as_text
from batchcheck.counts.rules import Rules
from batchcheck.groups.factors import match_factors
from batchcheck.groups.paper import UNTESTED, untested_normals
from batchcheck.settings import ALPHA, Settings
from batchcheck.verdict import advice
from batchcheck.verdict.analyse import Outcome
from batchcheck.verdict.filters import with_filters
from batchcheck.verdict.notices import ADVICE, Notice, input_notices, outlier_reason
from batchcheck.verdict.result import BatchResult

SAMPLE_COLUMNS = {
    "evidence": float,
    "group": "Int64",
    "status": object,
    "reason": object,
    "confidence": float,
    "evidence_per_amplicon": float,
    "noise": float,
}


def assemble(
    batch: Batch,
    rules: Rules,
    outcome: Outcome,
    settings: Settings,
    normals: Normals,
    sheet: pd.DataFrame | None,
) -> BatchResult:
    """Describe the samples and the groups, and give advice."""
    finding, cnvs, matching = outcome.finding, outcome.cnvs, outcome.matching
    verdict = finding.verdict if finding else "inconclusive"
    untested = untested_normals(batch, normals) if settings.method == "paper" else []
    samples = _all_samples(batch, outcome)
    samples.loc[untested, "reason"] = samples.loc[untested, "reason"].fillna(UNTESTED)
    split = verdict == "heterogeneous"
    groups = advice.describe_groups(samples, split, matching.eligible, bool(rules.normals))
    drivers, factors = [], []
    if finding and verdict != "homogeneous":
        found = finding.samples["group"].to_numpy()
        if finding.by_pattern:
            drivers = advice.drivers(finding.residuals, found, batch.panel)
        factors = [] if sheet is None else match_factors(samples["group"], sheet, settings.seed)
    notices = [
        *advice.reference_advice(verdict, samples, batch, rules, matching),
        *advice.sample_advice(samples),
        *advice.batch_warnings(verdict, samples, groups, batch),
        *advice.call_warnings(cnvs, matching, batch, rules),
        *input_notices(rules.warnings),
        *(Notice("reruns", names) for names in rules.reruns),
    ]
    used = asdict(settings) | {
        "model": finding.model if finding else settings.model,
        "n_bootstrap": int(settings.n_bootstrap),
        "min_effect": None if settings.min_effect is None else float(settings.min_effect),
        "seed": int(settings.seed),
        "normals": as_text(normals) if isinstance(normals, Mapping) else rules.normals,
    }
    result = BatchResult(
        verdict,
        finding.p_value if finding else None,
        finding.statistic if finding else None,
        finding.effect_size if finding else None,
        samples,
        groups,
        drivers,
        factors,
        [notice.text() for notice in notices if notice.topic in ADVICE],
        [notice.text() for notice in notices if notice.topic not in ADVICE],
        used,
        {"used": len(batch.counts), "dropped": batch.dropped},
        finding,
        false_targets=matching.false_targets,
        rules=rules.applied,
        calls=cnvs.calls.assign(carriers_listed=matching.carriers_listed, event=cnvs.events),
        blind=cnvs.blind,
        ambiguous=cnvs.ambiguous,
        close=bool(finding and finding.close),
        separation=finding.separation if finding else None,
        _tracks=cnvs.tracks,
        evidence_test=_evidence_test(samples["evidence"].drop(untested).dropna(), settings.seed),
        notices=notices,
        genome=batch.genome,
        _ploidy=batch.ploidy,
        sensitivity=cnvs.sensitivity,
    )
    return with_filters(result)


def _all_samples(batch: Batch, outcome: Outcome) -> pd.DataFrame:
    """Return the usable samples' rows with the failed samples' among them, in input order."""
    names, cnvs = batch.counts.columns, outcome.cnvs
    usable = outcome.finding.samples if outcome.finding else pd.DataFrame(index=names)
    table = usable.reindex(index=batch.depth.index, columns=list(SAMPLE_COLUMNS))
    table = table.assign(status="ok", reason=None).astype(SAMPLE_COLUMNS).assign(depth=batch.depth)
    table = table.join(outcome.matching.samples.astype({"fits": "boolean"}))
    table["reference"] = [row if isinstance(row, list) else [] for row in table["reference"]]
    n_calls = cnvs.calls["sample"].value_counts().reindex(names, fill_value=0)
    table["n_calls"] = n_calls.astype("Int64")
    table["blind_share"] = pd.Series(cnvs.blind.to_numpy().mean(axis=0), cnvs.blind.columns)
    table["cause"] = None
    table["resolution"] = cnvs.resolution
    table["role"] = "new"
    table["hold"] = None
    for name, reason in batch.failed.items():
        table.loc[name, ["status", "reason"]] = "failed", reason
    if judged := outcome.judgement:
        outliers = judged.signs[judged.outliers].to_dict("index").items()
        for (name, signs), cause in zip(
            outliers, judged.cause[judged.outliers].tolist(), strict=True
        ):
            reason = outlier_reason(cause, signs)
            table.loc[name, ["status", "reason", "cause"]] = "outlier", reason, cause
    return table.rename_axis("name")


def _evidence_test(evidence: pd.Series, seed: int) -> dict[str, Any] | None:
    """Test the evidence for two levels. Low are the lower level, if it is real, and low strays."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            test = robust_test(evidence, seed=seed)
    except InputError:  # too few scores, or nearly all tied
        return None
    low = evidence.index.isin(test.outliers) & (evidence < evidence.median())
    if test.p_value < ALPHA:
        low |= test.labels == 0
    return {"p_value": test.p_value, "low": evidence.index[low].tolist()}
