"""What to do next, what to know first, and the targets behind a split."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints, Singles
from batchcheck.blocks import median
from batchcheck.calls.gather import Cnvs
from batchcheck.counts.quality import Batch, copies
from batchcheck.counts.rules import Rules
from batchcheck.outliers.judge import DAMAGED, SHALLOW, UNLIKE
from batchcheck.references.matching import Matching
from batchcheck.references.search import SHORTEST
from batchcheck.verdict.notices import Notice, input_notices

MIN_REFERENCE = 5  # a median of five is wrong wherever three share a CNV, and adds 14% noise
MIN_CONFIDENCE = 0.9
N_DRIVERS = 10
SMALL_BATCH = 12
# Lists are worth their trouble if they remove this share of the false targets, and this many.
WORTHWHILE_SHARE, WORTHWHILE_TARGETS = 0.2, 0.5
# Notices that ask for something to be done about each sample that they name.
PERSONAL = (
    *("damaged", "shallow", "unlike", "failed", "unsure_group", "short_list", "short_list_xy"),
    *(
        "low_mapq",
        "carriers_listed",
        "unanchored",
        "controls_unread",
        "hold",
        "no_reference",
        "sex_unknown",
    ),
)


def describe_groups(
    samples: pd.DataFrame, split: bool, serves: pd.Series, has_normals: bool
) -> list[dict[str, Any]]:
    """Return each group's members, and those fit to be its reference, quietest first.

    Unless the batch must be ``split``, every group draws on the whole batch.
    """
    fit = samples.loc[serves.index[serves]].sort_index().sort_values("noise", kind="stable")
    described = []
    for group, members in samples.groupby("group"):
        matched = fit[(fit["group"] == group) & (fit["confidence"] >= 0.5)] if split else fit
        described.append(
            {
                "group": int(group),
                "samples": members.index.tolist(),
                "reference": matched.index.tolist(),
                "too_small": len(matched) < MIN_REFERENCE + (not has_normals),
            }
        )
    return described


def drivers(residuals: Singles, groups: Ints, panel: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the targets whose depth differs most between groups, once CNVs are allowed for."""
    names = np.unique(groups)
    if names.size < 2:
        return []
    medians = np.array([median(residuals[groups == name], axis=0) for name in names])
    spread = np.ptp(medians, axis=0)
    return [
        {
            "amplicon": panel.index[j],
            "gene": None if pd.isna(panel["gene"].iloc[j]) else panel["gene"].iloc[j],
            "fold_change": float(np.exp(spread[j])),
            "highest_in": int(names[medians[:, j].argmax()]),
            "lowest_in": int(names[medians[:, j].argmin()]),
        }
        for j in np.argsort(-spread, kind="stable")[:N_DRIVERS]
    ]


def lists_gain(false_targets: dict[str, Any], n_targets: int) -> bool:
    """Tell whether the lists remove enough of one pooled reference's false targets to matter."""
    if false_targets["matched"] is None:
        return False
    saved = false_targets["pooled"] - false_targets["matched"]
    removable = false_targets["pooled"] - false_targets["in_cnvs"]
    return saved >= max(WORTHWHILE_SHARE * removable, WORTHWHILE_TARGETS / n_targets)


def reference_advice(
    verdict: str, samples: pd.DataFrame, batch: Batch, rules: Rules, matching: Matching
) -> list[Notice]:
    """Return what to do about the batch and its references."""
    if verdict == "inconclusive":
        steps = [Notice("add_samples")]
    elif batch.design.nunique() > 1:
        steps = [Notice("designs_apart")]
    elif verdict == "heterogeneous":
        # A sample that is unlike its references was not compared with those like it.
        steps = [] if samples["cause"].eq(UNLIKE).any() else [Notice("mixing_harmless")]
        steps.append(Notice("lists_for_groups"))
    elif rules.relatives:
        steps = [Notice("lists_for_relatives")]
    elif lists_gain(matching.false_targets, len(batch.counts)):
        steps = [Notice("lists_for_drift")]
    else:
        steps = [_one_reference(matching, rules)]
    return steps + ([Notice("same_sex")] if samples["sex"].nunique() > 1 else [])


def _one_reference(matching: Matching, rules: Rules) -> Notice:
    """Say which samples the one reference is to hold."""
    serves = matching.eligible[rules.normals] if rules.normals else matching.eligible
    unaltered = serves & ~matching.altered[serves.index]
    serves = unaltered if unaltered.sum() > MIN_REFERENCE else serves
    kind = "one_reference" if serves.all() else "one_reference_without"
    source = "the normals" if rules.normals else "all usable samples"
    return Notice(kind, serves.index[~serves].tolist(), facts={"source": source})


def sample_advice(samples: pd.DataFrame) -> list[Notice]:
    """Return what to do about the outliers and the failed samples."""
    causes = samples["cause"].mask(samples["status"] == "failed", "failed")
    return [
        Notice(kind, names)
        for kind in (DAMAGED, SHALLOW, UNLIKE, "failed")
        if (names := causes.index[causes == kind].tolist())
    ]


def hold_warnings(samples: pd.DataFrame) -> list[Notice]:
    """Return what to do about the samples on hold."""
    held = samples["hold"].dropna().index.tolist()
    return [Notice("hold", held)] if held else []


def batch_warnings(
    verdict: str, samples: pd.DataFrame, groups: list[dict[str, Any]], batch: Batch
) -> list[Notice]:
    """Return what the reader should know before acting on the verdict."""
    found, needed = input_notices(batch.notes), {"needed": MIN_REFERENCE}
    if twins := [name for names in copies(batch) for name in names]:
        found.append(Notice("copies", twins))
    if batch.sex is not None and batch.sex.isna().any():
        found.append(Notice("sex_unknown", batch.sex.index[batch.sex.isna()].tolist()))
    if len(batch.failed) == len(samples):
        found.append(Notice("all_failed"))
    if verdict == "heterogeneous":
        found += [
            Notice(
                "small_group",
                group["reference"],
                facts=needed | {"group": group["group"], "members": group["samples"]},
            )
            for group in groups
            if group["too_small"]
        ]
        sound = samples[samples["status"] == "ok"]
        if unsure := sound.index[sound["confidence"].fillna(1) < MIN_CONFIDENCE].tolist():
            found.append(Notice("unsure_group", unsure))
    elif groups and groups[0]["too_small"]:
        everyone = needed | {"members": samples.index.tolist()}
        found.append(Notice("few_references", groups[0]["reference"], facts=everyone))
    if verdict == "homogeneous" and batch.counts.shape[1] < SMALL_BATCH:
        found.append(Notice("small_batch", facts={"needed": SMALL_BATCH}))
    return found + (_short_lists(samples) if verdict != "inconclusive" else [])


def _short_lists(samples: pd.DataFrame) -> list[Notice]:
    usable, found = samples[samples["status"] != "failed"], []
    for column, kind in (("reference", "short_list"), ("reference_xy", "short_list_xy")):
        lists = usable[column].dropna()
        if short := [name for name, members in lists.items() if len(members) < SHORTEST]:
            found.append(Notice(kind, short, facts={"needed": SHORTEST}))
    return found


def call_warnings(
    calls: pd.DataFrame, doubted: pd.DataFrame, cnvs: Cnvs, batch: Batch, rules: Rules
) -> list[Notice]:
    """Return warnings of calls that are impossible, false or reversed, or that a list weakens."""
    found = []
    alone = batch.counts.columns[~rules.allowed.any(axis=1)].difference(rules.normals, sort=False)
    if len(alone):
        found.append(Notice("no_reference", alone.tolist()))
    if cnvs.ambiguous:
        kind = "normals_differ" if rules.normals else "normal_in_doubt"
        found.append(Notice(kind, loci=cnvs.ambiguous))
    for kind in ("low_mapq", "group_wide"):
        found += _about_calls(kind, calls[doubted[kind]]) if kind in doubted else []
    weakened = calls[calls["carriers_listed"] > 0]
    found += _about_calls("carriers_listed", weakened)
    if cnvs.unanchored:
        kind = "controls_unread" if batch.left_out["control"].any() else "unanchored"
        kind = "controls_differ" if batch.targets["control"].any() else kind
        found.append(Notice(kind, cnvs.unanchored))
    return found


def _about_calls(kind: str, calls: pd.DataFrame) -> list[Notice]:
    if calls.empty:
        return []
    strongest = calls.sort_values("score", ascending=False, kind="stable")
    return [Notice(kind, calls["sample"].unique().tolist(), strongest.to_dict("records"))]


def about_new_samples(notices: list[Notice], stored: Collection[str]) -> list[Notice]:
    """Leave out what would ask for something to be done about a stored sample."""
    kept = []
    for notice in notices:
        if notice.kind not in PERSONAL:
            kept.append(notice)
        elif samples := [name for name in notice.samples if name not in stored]:
            loci = [locus for locus in notice.loci if locus["sample"] not in stored]
            kept.append(replace(notice, samples=samples, loci=loci))
    return kept
