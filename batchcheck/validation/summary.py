"""A validation's findings in sentences, which the terminal and the page both show."""

import math

import pandas as pd

from batchcheck.messages import counted, listed
from batchcheck.report.text import wrapped
from batchcheck.validation.known.compare import ADDED, AGREES, CONTRADICTED, NEGATIVE, NOT_MATCHED
from batchcheck.validation.known.place import BY_GENE
from batchcheck.validation.scoring import FOUND, NO_RESULT
from batchcheck.validation.study import A_NORMAL, Validation

LIMIT = "Spikes use the sample's own reads. They test neither the wet lab nor the aligner."
MOST_LINES = 5  # of the sheet, in the terminal


def percent(share: float) -> str:
    """Write a share, which is never rounded to all or to none."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


def interval(low: float, high: float) -> str:
    """Write an interval, rounded outwards."""
    return f"{math.floor(100 * low)}–{math.ceil(100 * high)}%"


def findings(validation: Validation) -> dict[str, str]:
    """Return a few sentences on each topic but the shares found."""
    n_untrusted = validation.targets["untrusted"].ne("").sum()
    return {
        "samples": _samples(validation.samples),
        "targets": f"{n_untrusted:,} of {counted(len(validation.targets), 'target')} cannot be "
        "trusted.",
        "known": _known(validation.known),
        "replicates": _replicates(validation.replicates),
        "unspiked": _unspiked(validation.samples),
    }


def without_result(samples: pd.DataFrame) -> pd.DataFrame:
    """Return the new samples that failed, are outliers or are on hold."""
    return samples[samples["not_spiked"].notna() & samples["not_spiked"].ne(A_NORMAL)]


def _samples(samples: pd.DataFrame) -> str:
    lacking, n_spiked = without_result(samples)["sample"], samples["not_spiked"].isna().sum()
    if lacking.empty:
        return f"Every new sample has a result, and {n_spiked:,} took spikes."
    kept = n_spiked / (n_spiked + len(lacking))
    return (
        f"No result for {len(lacking):,} of {counted(n_spiked + len(lacking), 'sample')}: "
        f"{listed(lacking, quote=False)}. The shares found are those of the other {n_spiked:,}. "
        f"To count a sample without a result as a miss, multiply them by {kept:.2f}."
    )


def _unspiked(samples: pd.DataFrame) -> str:
    passing, filtered = samples["pass_cnvs"], samples["filtered_cnvs"]
    most = f", with at most {passing.max():,} in one sample" if passing.sum() > 1 else ""
    return (
        f"With nothing spiked, the batch has {counted(passing.sum(), 'PASS CNV')}{most}, and "
        f"{counted(filtered.sum(), 'filtered CNV')}."
    )


def _known(known: pd.DataFrame | None) -> str:
    if known is None:
        return "No confirmed results were given with --known, so no real CNV was tested."
    expected, outcomes = known["expected"], known["outcome"]
    cnvs, negatives = (
        known[expected.notna() & expected.ne(NEGATIVE)],
        outcomes[expected == NEGATIVE],
    )
    found = cnvs[cnvs["outcome"] == FOUND]
    sentences = [f"Found {len(found):,} of {counted(len(cnvs), 'confirmed CNV')}."]
    if n := found["note"].str.contains(BY_GENE, regex=False).sum():
        sentences.append(f"Of those found, {n:,} could be judged by gene alone.")
    if n := cnvs["outcome"].eq(NO_RESULT).sum():
        sentences.append(f"Of those not found, {n:,} had no result.")
    if len(negatives):
        n_clear, n_false, n_none = (
            negatives.eq(x).sum() for x in (AGREES, CONTRADICTED, NO_RESULT)
        )
        sentences.append(
            f"Of {counted(len(negatives), 'confirmed negative')}, {n_clear:,} had no PASS call, "
            f"{n_false:,} had a false one and {n_none:,} had no result."
        )
    if n_added := outcomes.eq(ADDED).sum():
        sentences.append(
            f"Those samples have {counted(n_added, 'added CNV')}, of which the sheet is silent."
        )
    if n := outcomes.eq(NOT_MATCHED).sum():
        sentences.append(f"Not counted: {counted(n, 'row')} that could not be matched.")
    return " ".join(sentences)


def _replicates(pairs: pd.DataFrame) -> str:
    if pairs.empty:
        return "No replicates were found. A column 'patient' in the sample sheet names them."
    compared = pairs.dropna(subset="in_both")
    in_both, total = compared["in_both"].sum(), compared[["in_both", "in_one"]].sum().sum()
    agreement = (
        f"both have {in_both:,} of the {counted(total, 'PASS CNV')} that either has"
        if total
        else "there is no PASS CNV to compare"
    )
    lacking = len(pairs) - len(compared)
    rest = f" Not compared, for lack of a result: {counted(lacking, 'pair')}." if lacking else ""
    return f"In {counted(len(compared), 'pair')} of replicates, {agreement}.{rest}"


def describe(validation: Validation) -> str:
    """Return the terminal's summary."""
    lines = [
        f"Of {counted(len(validation.spikes), 'spiked CNV')}, PASS calls found (95% interval):"
    ]
    for row in validation.by_size.to_dict("records"):
        lines.append(
            f"  {row['type'] + ', ' + row['size']:<28}{percent(row['share']):>4}  "
            f"{'(' + interval(row['low'], row['high']) + ')':<11}"
            f"{row['found']:,} of {row['spikes']:,}"
        )
    lines.append("")
    for topic, sentences in findings(validation).items():
        lines.append(sentences)
        if topic == "known" and (known := validation.known) is not None:
            unmatched = known[known["outcome"] == NOT_MATCHED].to_dict("records")
            lines += [f"- Line {row['line']}: {row['note']}" for row in unmatched[:MOST_LINES]]
    if n_warnings := len(validation.result.warnings):
        lines.append(f"The check of this batch has {counted(n_warnings, 'warning')}, on the page.")
    return wrapped([*lines, "", LIMIT])
