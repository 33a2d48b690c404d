"""The statistical stages of a check, in their order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints
from analysis_lib.mixture.fit import MIN_SAMPLES
from batchcheck.calls.find import against_bias, find_calls
from batchcheck.calls.gather import Cnvs, gather_cnvs
from batchcheck.counts.quality import Batch
from batchcheck.counts.ratios import Normals
from batchcheck.counts.rules import Rules
from batchcheck.fit.batch import Fit, divide_out_cnvs, fit_batch, refit_batch
from batchcheck.groups.combined import combined_method
from batchcheck.groups.paper import paper_method, untested_normals
from batchcheck.outliers.judge import Judgement, judge_references, judge_samples, sound_references
from batchcheck.references.matching import Matching, match_references
from batchcheck.settings import Finding, Settings


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the stages found. A batch can be too small to judge, or to test for groups."""

    judgement: Judgement | None
    finding: Finding | None
    cnvs: Cnvs
    matching: Matching


def analyse(
    batch: Batch, rules: Rules, settings: Settings, normals: Normals, progress: bool
) -> Outcome:
    """Fit, judge the samples, fit again without the outliers, then find groups, calls and lists."""
    whole_genes = settings.model == "gene"
    fit = fit_batch(batch, rules.comparable, whole_genes, progress)
    judgement = judge_samples(batch, fit, rules)

    references = sound_references(rules.allowed, judgement.outliers)
    if (references != rules.comparable).any():
        # Normals and tumours can change which level is normal, and so call for a fresh start.
        resumable = (rules.allowed == rules.comparable).all()
        start = divide_out_cnvs(fit) if resumable else None
        del fit  # two of them need not share the memory
        if start is None:
            fit = fit_batch(batch, references, whole_genes, progress)
        else:
            fit = refit_batch(start, batch, references, whole_genes, progress)
        del start
        judgement = judge_references(batch, fit, rules, references, judgement)

    finding = _find_groups(batch, fit, judgement, settings, normals, progress)
    groups = _binding_groups(finding, batch.counts.columns, settings.method)
    calls = against_bias(find_calls(fit), fit)
    cnvs = gather_cnvs(batch, fit, calls, rules, judgement.outliers, groups)
    matching = match_references(batch, fit, calls, rules, judgement.outliers, groups)
    return Outcome(judgement, finding, cnvs, matching)


def _find_groups(
    batch: Batch,
    fit: Fit,
    judgement: Judgement,
    settings: Settings,
    normals: Normals,
    progress: bool,
) -> Finding | None:
    if not is_testable(batch, settings, normals):
        return None
    if settings.method == "paper":
        return paper_method(batch, fit, settings, normals, progress)
    return combined_method(batch, fit, judgement.evidence, settings, progress)


def is_testable(batch: Batch, settings: Settings, normals: Normals) -> bool:
    """Tell whether enough samples are left to look for groups."""
    untested = untested_normals(batch, normals) if settings.method == "paper" else []
    return batch.counts.shape[1] - len(untested) >= MIN_SAMPLES


def _binding_groups(finding: Finding | None, names: pd.Index, method: str) -> Ints:
    """Return the groups that lists keep to. The paper's follow quality, not likeness, so none."""
    if finding and method == "combined" and finding.verdict == "heterogeneous":
        return finding.samples["group"].to_numpy()
    return np.zeros(len(names), dtype=np.int64)
