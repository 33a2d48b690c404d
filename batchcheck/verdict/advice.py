"""What to do next, what to know first, and the targets behind a split."""

from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints, Singles
from batchcheck.blocks import median
from batchcheck.calls.gather import Cnvs
from batchcheck.counts.quality import Batch, copies
from batchcheck.counts.rules import Rules
from batchcheck.messages import counted, listed
from batchcheck.references.matching import Matching
from batchcheck.references.search import SHORTEST

MIN_REFERENCE = 5  # a median of five is wrong wherever three share a CNV, and adds 14% noise
MIN_CONFIDENCE = 0.9
ONE_REFERENCE = "one reference will do"
N_DRIVERS = 10
MUCH_ALTERED = 1 / 3  # of the targets
SMALL_BATCH = 12
# Lists are worth their trouble if they remove this share of the false targets, and this many.
WORTHWHILE_SHARE, WORTHWHILE_TARGETS = 0.2, 0.5

# The summary finds these among the advice and the warnings, to show each beside its subject.
REPEATS = {
    "outlier": "An outlier has scattered false losses and gains against any reference here. Repeat "
    "its library or, if it is of another lot or sample type, check it with more of its kind.",
    "failed": "Repeat the failed samples, unless they are no-template controls.",
}
DESIGNS_APART = "Never pool the panel designs."
NO_CLEAR_NORMAL = "The normal copy number is in doubt"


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


def next_steps(
    verdict: str, samples: pd.DataFrame, batch: Batch, rules: Rules, matching: Matching
) -> list[str]:
    """Return what to do, as sentences."""
    own = "With another CNV caller, use each sample's own references (references.tsv)"
    if verdict == "inconclusive":
        steps = ["Add samples of the same panel, lot and type, and run batchcheck again."]
    elif batch.design.nunique() > 1:
        steps = [f"{own}.", DESIGNS_APART]
    elif verdict == "heterogeneous":
        steps = [
            "Mixing alone needs no repeat: batchcheck compares each sample with those like it.",
            f"{own}, not one pool.",
        ]
    elif rules.relatives:
        steps = [f"{own}, which leave out its relatives."]
    elif lists_gain(matching.false_targets, len(batch.counts)):
        steps = [f"{own}, not one pool.", "ExomeDepth's own choice of them is about as good."]
    else:
        steps = [f"{ONE_REFERENCE.capitalize()} for another CNV caller.", _pool(matching, rules)]
    if samples["sex"].nunique() > 1:
        steps.append("On X and Y, use references of the same sex (references_xy.tsv).")
    return steps + [step for status, step in REPEATS.items() if samples["status"].eq(status).any()]


def _pool(matching: Matching, rules: Rules) -> str:
    """Say which samples the one reference is to hold."""
    serves = matching.eligible[rules.normals] if rules.normals else matching.eligible
    unaltered = serves & ~matching.altered[serves.index]
    serves = unaltered if unaltered.sum() > MIN_REFERENCE else serves
    source = "the normals" if rules.normals else "all usable samples"
    without = "" if serves.all() else f" except {listed(serves.index[~serves], 12, False)}"
    return f"Build it from {source}{without}."


def cautions(
    verdict: str, samples: pd.DataFrame, groups: list[dict[str, Any]], batch: Batch
) -> list[str]:
    """Return what the reader should know before acting on the verdict."""
    found = list(batch.notes)
    if twins := [name for names in copies(batch) for name in names]:
        shown = listed(twins, quote=False)
        found.append(f"Some samples have identical counts, and may be copies: {shown}.")
    if len(batch.failed) == len(samples):
        found.append(
            "Every sample failed. Check that the table holds raw read counts, and not normalised "
            "values or logarithms."
        )
    if verdict == "heterogeneous":
        found += [
            f"Group {group['group']} is too small for reliable calls: it has "
            f"{counted(len(group['reference']), 'possible reference')}, and each sample needs "
            f"{MIN_REFERENCE} besides itself. Add samples of the same lot and type."
            for group in groups
            if group["too_small"]
        ]
        sound = samples[samples["status"] == "ok"]
        if unsure := sound.index[sound["confidence"].fillna(1) < MIN_CONFIDENCE].tolist():
            found.append(
                f"{counted(len(unsure), 'sample')} could belong to another group: "
                f"{listed(unsure, quote=False)}."
            )
    elif groups and groups[0]["too_small"]:
        found.append(
            "The batch is too small for reliable calls: it has "
            f"{counted(len(groups[0]['reference']), 'possible reference')}, and each sample needs "
            f"{MIN_REFERENCE} besides itself."
        )
    if verdict == "homogeneous" and batch.counts.shape[1] < SMALL_BATCH:
        found.append(f"With fewer than {SMALL_BATCH} samples, a mixed batch can go unnoticed.")
    return found + (_short_lists(samples) if verdict != "inconclusive" else [])


def cnv_cautions(cnvs: Cnvs, weakened: list[int], has_normals: bool) -> list[str]:
    """Return warnings of loci with no clear normal, and of calls that a list could weaken."""
    found = []
    if cnvs.ambiguous:
        loci = listed(map(_locus, cnvs.ambiguous), quote=False)
        remedy = (
            "The normals themselves differ there: name only samples that have two copies."
            if has_normals
            else "To settle it, name samples known to have two copies with --normals."
        )
        found.append(
            f"{NO_CLEAR_NORMAL} at {loci}. The commonest level was taken as normal; if it is a "
            f"CNV, carriers are missed and normal samples are called. {remedy}"
        )
    if len(cnvs.group_wide):
        places = cnvs.group_wide.drop_duplicates("first_target").to_dict("records")
        loci = listed(map(_locus, places), 3, quote=False)
        found.append(
            f"Most of one group, and next to no other sample, is called at {loci}. That may be "
            "the group's lot or run, and not a CNV. Confirm it by another method."
        )
    if weakened:
        calls = cnvs.calls.iloc[weakened].to_dict("records")
        cases = listed((f"{call['sample']} at {_locus(call)}" for call in calls), 3, quote=False)
        found.append(
            f"Some carriers of a common CNV have references that carry it too: {cases}. Another "
            "caller may miss it with those references. Add samples that do not carry it."
        )
    return found


def unanchored(calls: pd.DataFrame, targets: pd.DataFrame) -> list[str]:
    """Warn of samples in which a gain of one part of the panel could be a loss of the rest."""
    shares = calls.groupby("sample", sort=False)["n_targets"].sum() / len(targets)
    if targets["control"].any() or not (names := shares.index[shares > MUCH_ALTERED].tolist()):
        return []
    return [
        f"CNVs cover much of the panel in {listed(names, 3, quote=False)}, so a deletion there "
        "could be a duplication of the other targets, or the reverse. To settle it, mark targets "
        "that always have two copies in a 'control' column of --panel."
    ]


def _locus(locus: dict[str, Any]) -> str:
    span = " to ".join(dict.fromkeys([locus["first_target"], locus["last_target"]]))
    return f"{listed(locus['genes'], 3, quote=False)} ({span})" if locus["genes"] else span


def _short_lists(samples: pd.DataFrame) -> list[str]:
    usable, found = samples[samples["status"] != "failed"], []
    for column, where, kind in (
        ("reference", "", "lot and type"),
        ("reference_xy", " on X and Y", "sex"),
    ):
        lists = usable[column].dropna()
        if short := [name for name, members in lists.items() if len(members) < SHORTEST]:
            found.append(
                f"Too few candidates{where}: fewer than {SHORTEST} references were found for "
                f"{listed(short, quote=False)}. Add unrelated normal samples of the same {kind}."
            )
    return found
