"""Build the result, once, from what the stages found and from where the counts came."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from analysis_lib.robust.batch import robust_test
from batchcheck.calls.gather import Cnvs
from batchcheck.counts.quality import Batch
from batchcheck.counts.ratios import Normals, as_text
from batchcheck.counts.rules import Rules
from batchcheck.counts.table import checked_tables
from batchcheck.groups.factors import match_factors
from batchcheck.groups.paper import UNTESTED, untested_normals
from batchcheck.settings import ALPHA, Settings
from batchcheck.verdict import advice
from batchcheck.verdict.analyse import Outcome
from batchcheck.verdict.filters import NEW, STORED, call_filters
from batchcheck.verdict.holds import find_holds
from batchcheck.verdict.notices import ADVICE, Notice, input_notices, outlier_reason
from batchcheck.verdict.provenance import Provenance
from batchcheck.verdict.result import BatchResult
from batchcheck.verdict.runs import compare_runs, list_runs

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
    provenance: Provenance,
) -> BatchResult:
    """Describe the samples, filter their calls, and then give the warnings and the advice."""
    finding, cnvs, matching = outcome.finding, outcome.cnvs, outcome.matching
    verdict = finding.verdict if finding else "inconclusive"
    untested = untested_normals(batch, normals) if settings.method == "paper" else []
    targets = _all_targets(batch, provenance.panel)
    holds = find_holds(batch, rules, sheet)
    blind, sensitivity = _what_could_be_missed(cnvs, batch, targets, holds)

    samples = _all_samples(batch, outcome, blind, provenance)
    samples.loc[untested, "reason"] = samples.loc[untested, "reason"].fillna(UNTESTED)
    samples["hold"] = pd.Series(map(holds.get, samples.index), samples.index, object)
    # A woman has no targets on Y to lose, nor has a sample those of another design.
    n_targets = len(targets) - (batch.ploidy == 0).sum(axis=0)
    totals = pd.Series(sensitivity.to_numpy().sum(axis=0, dtype=float), sensitivity.columns)
    samples["sensitivity"] = (totals / n_targets.clip(1)).round(3)
    calls, doubted = _filtered_calls(batch, outcome, samples, provenance)

    split = verdict == "heterogeneous"
    groups = advice.describe_groups(samples, split, matching.eligible, bool(rules.normals))
    drivers, factors = [], []
    if finding and verdict != "homogeneous":
        found = finding.samples["group"].to_numpy()
        if finding.by_pattern:
            drivers = advice.drivers(finding.residuals, found, batch.panel)
        factors = [] if sheet is None else match_factors(samples["group"], sheet, settings.seed)
    runs = list_runs(samples, provenance)
    run_test = compare_runs(samples, runs, settings.seed)

    notices = [
        *advice.hold_warnings(samples),
        *input_notices(provenance.notes),
        *advice.reference_advice(verdict, samples, batch, rules, matching),
        *advice.sample_advice(samples),
        *advice.batch_warnings(verdict, samples, groups, batch),
        *advice.call_warnings(calls, doubted, cnvs, batch, rules),
        *input_notices(rules.warnings),
        *(Notice("reruns", names) for names in rules.reruns),
    ]
    if run_test and run_test["p_value"] < ALPHA:
        notices.append(Notice("run_differs", facts=run_test))
    notices = advice.about_new_samples(notices, provenance.origins)

    used = asdict(settings) | {
        "model": finding.model if finding else settings.model,
        "n_bootstrap": int(settings.n_bootstrap),
        "min_effect": None if settings.min_effect is None else float(settings.min_effect),
        "seed": int(settings.seed),
        "normals": as_text(normals) if isinstance(normals, Mapping) else rules.normals,
    }
    return BatchResult(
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
        used | ({"counting": provenance.counting} if provenance.counting else {}),
        {"used": len(batch.counts), "dropped": batch.dropped},
        finding,
        inputs=provenance.files,
        false_targets=matching.false_targets,
        rules=rules.applied,
        calls=calls,
        blind=blind,
        ambiguous=cnvs.ambiguous,
        close=bool(finding and finding.close),
        separation=finding.separation if finding else None,
        _tracks=cnvs.tracks,
        evidence_test=_evidence_test(samples["evidence"].drop(untested).dropna(), settings.seed),
        notices=notices,
        genome=batch.genome,
        runs=runs,
        run_test=run_test,
        _today=provenance.today._asdict() if provenance.today else {},
        _ploidy=batch.ploidy,
        sensitivity=sensitivity,
        _targets=targets,
    )


def _all_targets(batch: Batch, whole: pd.DataFrame | None) -> pd.DataFrame:
    """Annotate the fitted targets, then those without reads, then those that the counts lack."""
    parts = [batch.targets[batch.left_out.columns], batch.left_out]
    if whole is not None and len(whole) > sum(map(len, parts)):
        lacking = whole.rename(index=str).drop(parts[0].index.append(parts[1].index))
        parts.append(checked_tables(pd.DataFrame({"reads": 0}, lacking.index), lacking)[1])
    return pd.concat([part for part in parts if len(part)] or parts)


def _what_could_be_missed(
    cnvs: Cnvs, batch: Batch, targets: pd.DataFrame, holds: Mapping[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the blind spots and the sensitivity at all targets. A held sample is all blind."""
    blind, sensitivity = cnvs.blind, cnvs.sensitivity
    if (held := blind.columns.isin(list(holds))).any():
        blind, sensitivity = blind.copy(), sensitivity * ~held
        blind.iloc[: len(batch.ploidy), held] = batch.ploidy[:, held] > 0
    if len(blind) == len(targets):
        return blind, sensitivity
    rows = targets.index
    return blind.reindex(rows, fill_value=True), sensitivity.reindex(rows, fill_value=0)


def _filtered_calls(
    batch: Batch, outcome: Outcome, samples: pd.DataFrame, provenance: Provenance
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the calls with all their columns, and which doubts each has."""
    cnvs = outcome.cnvs
    calls, doubted = (
        cnvs.calls.assign(carriers_listed=outcome.matching.carriers_listed),
        cnvs.doubts,
    )
    if provenance.losses is not None:
        calls["low_mapq"] = provenance.losses.explain(calls, batch.reads)
        doubted = doubted.assign(low_mapq=calls["low_mapq"])
    filters = call_filters(samples.loc[calls["sample"]], doubted)
    return calls.assign(filter=pd.Series(filters, calls.index, object), event=cnvs.events), doubted


def _all_samples(
    batch: Batch, outcome: Outcome, blind: pd.DataFrame, provenance: Provenance
) -> pd.DataFrame:
    """Return the usable samples' rows with the failed samples' among them, in input order."""
    names, cnvs = batch.counts.columns, outcome.cnvs
    usable = outcome.finding.samples if outcome.finding else pd.DataFrame(index=names)
    table = usable.reindex(index=batch.depth.index, columns=list(SAMPLE_COLUMNS))
    table = table.assign(status="ok", reason=None).astype(SAMPLE_COLUMNS).assign(depth=batch.depth)
    table = table.join(outcome.matching.samples.astype({"fits": "boolean"}))
    table["reference"] = [row if isinstance(row, list) else [] for row in table["reference"]]
    n_calls = cnvs.calls["sample"].value_counts().reindex(names, fill_value=0)
    table["n_calls"] = n_calls.astype("Int64")
    table["blind_share"] = pd.Series(blind.to_numpy().mean(axis=0), blind.columns)
    table["cause"] = None
    table["resolution"] = cnvs.resolution
    table["role"] = np.where(table.index.isin(list(provenance.origins)), STORED, NEW)
    if provenance.losses is not None:
        table = table.join(provenance.losses.totals.astype("Int64"))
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
