"""Sentences on whether a batch is mixed, by what, and what that costs."""

from typing import Any

from analysis_lib.mixture.fit import MIN_SAMPLES
from batchcheck.messages import listed
from batchcheck.settings import ALPHA, MIN_SEPARATION
from batchcheck.verdict.result import BatchResult

CLOSE_AGREEMENT = 0.7
MOSTLY = 0.75  # of a group's samples
CLOSE_CALL = "This is a close call: a small change to the batch could change the verdict or groups."


def p_value_text(p_value: float, n_bootstrap: int) -> str:
    """Format a p-value, as a bound when no replicate reached the observed statistic."""
    return f"p {'<=' if p_value * (n_bootstrap + 1) < 1.5 else '='} {p_value:.2g}"


def _has_designs(result: BatchResult) -> bool:
    return any(notice.kind == "designs_apart" for notice in result.notices)


def headline(result: BatchResult) -> str:
    """Return the sentence that follows the verdict."""
    if result.p_value is None:
        usable = result.samples[result.samples["status"] != "failed"]
        untested = usable["status"].eq("ok") & usable["reason"].notna()  # normals, set aside
        beside = " besides the normals" if untested.any() else ""
        return (
            f"The test needs {MIN_SAMPLES} samples{beside}, "
            f"and can use only {(~untested).sum()} of {len(result.samples)}."
        )
    if result.verdict == "homogeneous":
        return "No separate groups were found."
    if result.verdict == "minor":
        return "The samples are not all alike, but they form no groups that must be kept apart."
    if _has_designs(result):
        return "The samples come from more than one panel design."
    if result.settings["method"] == "paper":
        return "The paper's CNV model fits one group of samples better than the other."
    return "The groups differ in their pattern of coverage."


def cause(result: BatchResult) -> str:
    """Say which column of the sample sheet matches the groups, or how to find out."""
    matches = [
        f"{'follow' if factor['agreement'] >= CLOSE_AGREEMENT else 'partly follow'} "
        f"the column '{factor['factor']}'"
        for factor in result.factors
        if factor["matches"]
    ]
    if matches:
        return f"In the sample sheet, the groups {listed(matches, quote=False)}."
    if result.verdict != "heterogeneous" or _has_designs(result):
        return ""
    if result.factors:
        return "No column of the sample sheet matches the groups."
    return (
        "The cause is unknown. To find it, give --metadata a sheet of lots, runs or sample types."
    )


def levels(factor: dict[str, Any], group: int) -> dict[str, int]:
    """Count a group's samples by their value in a column of the sample sheet, commonest first."""
    found = {str(level): row.get(str(group), 0) for level, row in factor["counts"].items()}
    return {level: found[level] for level in sorted(found, key=lambda x: -found[x]) if found[level]}


def trait(result: BatchResult, group: dict[str, Any]) -> str:
    """Write 'lot A' or 'mostly lot A', from the column that best matches the groups, if any."""
    factor = next((factor for factor in result.factors if factor["matches"]), None)
    if factor is None or not (found := levels(factor, group["group"])):
        return ""
    level, share = next(iter(found)), max(found.values()) / len(group["samples"])
    return "" if share < MOSTLY else f"{'mostly ' if share < 1 else ''}{factor['factor']} {level}"


def measures(result: BatchResult) -> str:
    """Give the figures behind the verdict; empty if there was no test."""
    if result.p_value is None:
        return ""
    replicates = result.settings["n_bootstrap"]
    p = p_value_text(result.p_value, replicates)
    test = f"The test of whether all samples are alike gives {p}, from {replicates:,} replicates."
    return " ".join(filter(None, [_separation(result), _effect(result), test]))


def _rounded(value: float, limit: float, fewest: int) -> str:
    """Round a figure, but not across its threshold."""
    digits = next((d for d in range(fewest, 6) if (round(value, d) < limit) == (value < limit)), 6)
    return f"{value:.{digits}f}"


def _separation(result: BatchResult) -> str:
    if result.separation is None:
        return ""
    decides = result.settings["min_effect"] is None
    return (
        "Separation says how many times noisier samples are against another group's reference, "
        f"allowing for chance. Here it is {_rounded(result.separation, MIN_SEPARATION, 2)}."
        + (f" From {MIN_SEPARATION} on, the groups are kept apart." if decides else "")
    )


def _effect(result: BatchResult) -> str:
    """Say how much noise the wrong group's reference adds; empty without groups."""
    size, threshold = result.effect_size, result.settings["min_effect"]
    if size is None or len(result.groups) < 2:
        return ""
    times = _rounded(size, threshold or 0, 1)
    return (
        f"A sample is {'up to ' if len(result.groups) > 2 else ''}{times} times as noisy "
        "against another group as against its own."
        + (f" You set the limit at {threshold:g} (--min-effect)." if threshold else "")
    )


def stakes(result: BatchResult) -> str:
    """Say how many targets a plain caller gets wrong with one reference, and with the lists."""
    shares, used = result.false_targets, result.amplicons["used"]
    if shares.get("pooled") is None or shares.get("matched") is None:
        return ""
    false = [
        max((shares[key] or 0) - (shares.get("in_cnvs") or 0), 0) * used
        for key in ("pooled", "matched")
    ]
    pooled, matched = (f"{count:,.0f}" if count >= 10 else f"{count:.1f}" for count in false)
    return (
        f"Of a sample's {used:,} targets, about {pooled} would falsely read as a gain or a loss "
        f"against one pooled reference, and {matched} against the sample's own references."
    )


def evidence(result: BatchResult, labels: dict[str, str]) -> str:
    """Give the robust test of the samples' evidence; empty if it could not be run."""
    if (test := result.evidence_test) is None:
        return ""
    found = "finds two levels" if test["p_value"] < ALPHA else "finds no second level"
    low = listed((labels[name] for name in test["low"]), quote=False)
    sentence = f"A robust test of the samples' evidence {found} (p = {test['p_value']:.2g})."
    return sentence + (f" It is low in {low}." if low else "")
