"""The default method: evidence and residual direction together, judged by effect size."""

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from analysis_lib.counts.quality import Batch
from analysis_lib.counts.ratios import Normals
from analysis_lib.errors import InputError
from analysis_lib.evidence.residuals import fit_batch, segment_ratios
from analysis_lib.verdict.effect import confidence, noise, noise_table
from analysis_lib.verdict.grouping import ALPHA, OUTLIER_NOISE, find_groups, lone_samples
from analysis_lib.verdict.settings import Finding, Settings
from analysis_lib.verdict.split import MIN_GROUP

NO_NOISE = 1e-7
PATCHY_GAPS, PATCHY_SHARE = 5, 0.05  # more scattered losses than deletions would explain


def combined_method(batch: Batch, settings: Settings, normals: Normals, progress: bool) -> Finding:
    """Run the combined test.

    Samples are always tested against the batch's median. Normals, or a mean, change only the
    evidence and ratios that are reported: the noise of a few normals, or of one bad sample in a
    mean, would be a misfit that all other samples share.
    """
    whole_genes = settings.model == "gene"
    ratios = segment_ratios(batch)
    fit = reported = fit_batch(batch, ratios, whole_genes, progress)
    if normals is not None or settings.reference != "median":
        ratios = segment_ratios(batch, settings.reference, normals)
        reported = fit_batch(batch, ratios, whole_genes, progress)
    if np.median(noise(fit.residuals)) < NO_NOISE:
        raise InputError(
            "Most samples have the same counts, up to depth, so their scores are constant and "
            "there is nothing to test. Check that the columns are different samples."
        )

    # An order set by the data themselves makes the input order irrelevant.
    order = np.argsort(fit.per_amplicon, kind="stable")
    evidence, residuals = fit.per_amplicon[order], fit.residuals[order]
    kept = ~lone_samples(evidence)
    if kept.sum() < 2 * MIN_GROUP:
        kept[:] = True
    found = find_groups(
        evidence,
        residuals,
        kept,
        settings.min_effect,
        settings.n_bootstrap,
        settings.seed,
        progress,
    )
    samples = _placements(residuals, fit.absent[order], found.groups).set_axis(
        ratios.columns[order]
    )
    samples = samples.loc[ratios.columns].assign(
        evidence=reported.per_amplicon * (~reported.absent).sum(axis=1),
        evidence_per_amplicon=reported.per_amplicon,
    )
    if found.split.p_value >= ALPHA:
        verdict = "homogeneous"
    else:
        verdict = "heterogeneous" if found.effect_size >= settings.min_effect else "minor"
    return Finding(
        verdict,
        "gene" if whole_genes else "state-space",
        found.split.statistic,
        found.split.p_value,
        found.effect_size,
        samples,
        ratios,
        fit.residuals,
    )


def _placements(residuals: Floats, absent: Bools, tested_groups: Ints) -> pd.DataFrame:
    """Give each sample its group (largest first), confidence, noise and status."""
    aside = tested_groups < 0
    _, first, sizes = np.unique(tested_groups[~aside], return_index=True, return_counts=True)
    rank = np.argsort(np.lexsort((first, -sizes)))
    table = noise_table(residuals, np.where(aside, -1, rank[tested_groups]))
    groups = np.where(aside, table.argmin(axis=1), rank[tested_groups])
    typical = np.array([np.median(table[~aside & (groups == g), g]) for g in range(rank.size)])
    rows = np.arange(len(groups))
    noisy = aside | (table[rows, groups] > OUTLIER_NOISE * typical[groups])
    groups = np.where(noisy, table.argmin(axis=1), groups)
    own = table[rows, groups]
    gaps = (absent[:, 1:] & ~absent[:, :-1]).sum(axis=1)
    patchy = (gaps >= PATCHY_GAPS) & (absent.mean(axis=1) > PATCHY_SHARE)
    outlier = noisy | patchy
    reasons = [
        f"{own[i] / typical[groups[i]]:.1f} times as noisy as is typical of its nearest group"
        + ("; left out of the test" if aside[i] else "")
        if noisy[i]
        else f"next to no reads for {absent[i].mean():.0%} of amplicons, in {gaps[i]} places"
        for i in rows
    ]
    return pd.DataFrame(
        {
            "group": groups,
            "confidence": confidence(table, groups) if rank.size > 1 else 1.0,
            "status": np.where(outlier, "outlier", "ok"),
            "reason": pd.Series(reasons).where(outlier),
            "noise": own,
        }
    )
