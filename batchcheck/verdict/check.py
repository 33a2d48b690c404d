"""One call from read counts to a verdict."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints
from analysis_lib.errors import InputError
from analysis_lib.mixture.fit import MIN_SAMPLES
from batchcheck.calls.find import find_calls
from batchcheck.calls.gather import Cnvs, gather_cnvs, no_cnvs
from batchcheck.counts.quality import MIN_AMPLICONS, Batch, copies, quality_control
from batchcheck.counts.ratios import Normals, as_text, usable_normals
from batchcheck.counts.rules import find_rules
from batchcheck.counts.sheet import checked_metadata
from batchcheck.fit.batch import fit_batch
from batchcheck.groups.combined import combined_method
from batchcheck.groups.factors import match_factors
from batchcheck.groups.paper import UNTESTED, paper_method, untested_normals
from batchcheck.groups.search import MIN_GROUP
from batchcheck.messages import listed
from batchcheck.references.matching import Matching, match_references, nothing_to_match
from batchcheck.settings import REPLICATES, Finding, Settings, affordable_replicates
from batchcheck.threads import one_blas_thread
from batchcheck.verdict import advice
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


@one_blas_thread
def check_batch(
    counts: pd.DataFrame,
    panel: pd.DataFrame | None = None,
    method: str = "combined",
    model: str = "auto",
    reference: str = "median",
    seed: int = 0,
    *,
    normals: Normals = None,
    metadata: pd.DataFrame | None = None,
    min_effect: float | None = None,
    n_bootstrap: int | None = None,
    family: str = "gaussian",
    estimator: str = "numerical",
    progress: bool = False,
) -> BatchResult:
    """Call each sample's CNVs, choose its references, and check whether the batch hides groups.

    Parameters
    ----------
    counts : pandas.DataFrame
        Reads, with amplicons in rows, in genomic order, and samples in columns.
    panel : pandas.DataFrame, optional
        Indexed by amplicon, with any of ``gene``, ``control``, ``pool``, ``chrom``, ``start`` and
        ``end``. These columns may also sit in ``counts``.
    method : {"combined", "paper"}
        Groups by their pattern of coverage, or the paper's test of evidence alone.
    model : {"auto", "gene", "state-space"}
        Whether copy number is one value per gene, or may change along it.
    reference : {"median", "mean"}
        How the paper's method summarises samples into a reference.
    seed : int
        The same seed gives the same result.
    normals : list of str or dict of str to str, optional
        Known normal samples, or each sample's matched normal. CNVs are called against them, and
        only they are proposed as references.
    metadata : pandas.DataFrame, optional
        A sample sheet indexed by sample name, whose columns are compared with the groups.
        Columns ``family``, ``patient``, ``status`` and ``sex`` also limit the references.
    min_effect : float, optional
        The effect size that alone separates "minor" from "heterogeneous" in the combined method.
        By default the groups' separation decides instead.
    n_bootstrap : int, optional
        Null replicates: by default 1,000, or down to 200 for the combined test of a large batch.
    family : {"gaussian", "laplace", "student-t", "hypsecant", "gennorm"}
        The mixture of the paper's test, and of the evidence plot.
    estimator : {"numerical", "ti", "particle", "guided"}
        How the paper's method computes evidence. The last two need the ``estimators`` extra.
    progress : bool
        Show a bar on standard error during long work.

    Returns
    -------
    BatchResult
        Its verdict is "inconclusive" if fewer than six samples are usable.

    Raises
    ------
    InputError
        If the tables or settings cannot be used.

    Examples
    --------
    >>> from batchcheck.counts.simulate import simulate_batch
    >>> batch = simulate_batch(lots=(10, 10), seed=1)
    >>> check_batch(batch.counts, batch.panel).verdict
    'heterogeneous'
    """
    replicates = REPLICATES if n_bootstrap is None else n_bootstrap
    settings = Settings(method, model, reference, estimator, family, replicates, min_effect, seed)
    batch = quality_control(counts, panel, metadata)
    if n_bootstrap is None and method == "combined":
        settings = replace(settings, n_bootstrap=affordable_replicates(batch.counts.shape[1]))
    sheet = None if metadata is None else checked_metadata(metadata, batch.depth.index)
    named = usable_normals(batch, normals)
    rules = find_rules(batch, sheet, named)
    untested = untested_normals(batch, normals) if method == "paper" else []
    names = batch.counts.columns
    testable = len(names) - len(untested) >= MIN_SAMPLES
    if testable:
        _check_targets(batch, model)
        _check_copies(batch)

    finding = None
    if len(names) > 1 and len(batch.counts) >= MIN_AMPLICONS:
        fit = fit_batch(batch, rules.allowed, model == "gene", progress)
        calls = find_calls(fit)
        if testable and method == "paper":
            finding = paper_method(batch, fit, settings, normals, progress)
        elif testable:
            finding = combined_method(batch, fit, settings, progress)
        binding = _binding_groups(finding, names, method)
        matching = match_references(names, fit, calls, rules, binding)
        cnvs = gather_cnvs(batch, fit, calls, matching.eligible.to_numpy(), binding)
    else:
        matching, cnvs = nothing_to_match(names, rules), no_cnvs(batch)

    verdict = finding.verdict if finding else "inconclusive"
    samples = _all_samples(batch, finding, matching, cnvs)
    samples.loc[untested, "reason"] = samples.loc[untested, "reason"].fillna(UNTESTED)
    groups = advice.describe_groups(
        samples, verdict == "heterogeneous", matching.eligible, bool(named)
    )
    drivers, factors = [], []
    if finding and verdict != "homogeneous":
        found = finding.samples["group"].to_numpy()
        if finding.by_pattern:
            drivers = advice.drivers(finding.residuals, found, batch.panel)
        factors = [] if sheet is None else match_factors(samples["group"], sheet, seed)
    used = asdict(settings) | {
        "model": finding.model if finding else model,
        "n_bootstrap": int(settings.n_bootstrap),
        "min_effect": None if min_effect is None else float(min_effect),
        "seed": int(seed),
        "normals": as_text(normals) if isinstance(normals, Mapping) else named,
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
        advice.next_steps(verdict, samples, batch, rules, matching),
        advice.cautions(verdict, samples, groups, batch)
        + advice.cnv_cautions(cnvs, matching.weakened, bool(named))
        + advice.unanchored(cnvs.calls, batch.targets)
        + rules.warnings,
        used,
        {"used": len(batch.counts), "dropped": batch.dropped},
        finding,
        false_targets=matching.false_targets,
        rules=rules.applied,
        calls=cnvs.calls,
        blind=cnvs.blind,
        ambiguous=cnvs.ambiguous,
        close=bool(finding and finding.close),
        separation=finding.separation if finding else None,
        _tracks=cnvs.tracks,
    )


def _check_targets(batch: Batch, model: str) -> None:
    if len(batch.counts) < MIN_AMPLICONS:
        raise InputError(
            f"Too few targets: {len(batch.counts)} usable, and {len(batch.dropped)} with too few "
            f"reads. The check needs {MIN_AMPLICONS}, in rows, with samples in columns."
        )
    if model == "gene" and batch.panel["gene"].isna().all():
        raise InputError("The gene model needs a gene column, in the panel or in the counts.")


def _check_copies(batch: Batch) -> None:
    """Refuse enough copies of a sample to pass for a group with no noise."""
    for names in copies(batch):
        if len(names) >= MIN_GROUP:
            raise InputError(
                f"{len(names)} samples have the same counts, up to depth: "
                f"{listed(names, quote=False)}. Keep one of them, and check that the columns are "
                "different samples."
            )


def _binding_groups(finding: Finding | None, names: pd.Index, method: str) -> Ints:
    """Return the groups that lists keep to. The paper's follow quality, not likeness, so none."""
    if finding and method == "combined" and finding.verdict == "heterogeneous":
        return finding.samples["group"].to_numpy()
    return np.zeros(len(names), dtype=np.int64)


def _all_samples(
    batch: Batch, finding: Finding | None, matching: Matching, cnvs: Cnvs
) -> pd.DataFrame:
    """Return the usable samples' rows with the failed samples' among them, in input order."""
    usable = finding.samples if finding else pd.DataFrame(index=batch.counts.columns)
    table = usable.reindex(index=batch.depth.index, columns=list(SAMPLE_COLUMNS))
    table = table.assign(status="ok", reason=None).astype(SAMPLE_COLUMNS)
    for status, reasons in (("outlier", matching.misfits), ("failed", batch.failed)):
        if reasons:
            table.loc[list(reasons), "status"] = status
            table.loc[list(reasons), "reason"] = list(reasons.values())
    table = table.assign(depth=batch.depth).join(matching.samples.astype({"fits": "boolean"}))
    table["reference"] = [row if isinstance(row, list) else [] for row in table["reference"]]
    n_calls = cnvs.calls["sample"].value_counts().reindex(usable.index, fill_value=0)
    table["n_calls"] = n_calls.astype("Int64")
    table["blind_share"] = pd.Series(cnvs.blind.to_numpy().mean(axis=0), cnvs.blind.columns)
    return table.rename_axis("name")
