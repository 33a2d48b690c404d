"""The three things that a lab asks of a batch, as the terminal, a notebook and the page say them.

Which samples to repeat, which CNVs to review, and whether the batch is mixed.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

import pandas as pd

from batchcheck.calls.blind import COARSEST
from batchcheck.counts.anchor import unanchored_locus
from batchcheck.messages import counted, listed
from batchcheck.outliers.judge import UNLIKE
from batchcheck.report import loci, mixing
from batchcheck.report.labels import relabelled, short_labels
from batchcheck.settings import ALPHA
from batchcheck.verdict.filters import STORED, doubts
from batchcheck.verdict.result import BatchResult

MOST_ITEMS = 5
NAMES_SHOWN = 12
MOSTLY_BLIND = 0.5  # of the targets: the lack of a call is then no all-clear
A_NORMAL = " (a normal)"
T = TypeVar("T")


class Level(IntEnum):
    """How much there is to act on. It sets the colour."""

    CLEAR = 0
    UNKNOWN = 1
    REVIEW = 2
    ACT = 3


@dataclass(frozen=True)
class Item:
    """A line of a section: ``subject``, then ``detail``, then the labels in ``samples``.

    ``link`` names what the page should plot for it, and ``where`` is for the page alone too.
    """

    subject: str
    detail: str = ""
    samples: list[str] = field(default_factory=list)
    link: str = ""
    where: str = ""


@dataclass(frozen=True)
class Section:
    """The answer to one question, in parts that are shown in this order."""

    level: Level
    title: str
    lead: str = ""
    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Summary:
    """The three sections, and what every view needs beside them."""

    normals: str
    sections: tuple[Section, Section, Section]
    warnings: list[str]
    labels: dict[str, str]
    calls: pd.DataFrame

    @property
    def level(self) -> Level:
        """The worst thing to act on."""
        return max(section.level for section in self.sections)


def summarise(result: BatchResult) -> Summary:
    """Return what to say of a result."""
    labels = short_labels(result.samples.index)
    targets = pd.Index([]) if result._tracks is None else result._tracks.targets.index
    todays = result.calls[result.calls["sample"].isin(new_samples(result).index)]
    calls = loci.ranked_calls(todays, targets, normals(result))
    sections = (_repeat(result, labels), _review(result, calls, labels), _mixed(result, labels))
    # A program may have added warnings of its own to the result.
    ours = {notice.text() for notice in result.notices}
    added = [warning for warning in result.warnings if warning not in ours]
    warnings = added + _notices(result, "batch", labels)
    return Summary(_normals_answer(result, labels), sections, warnings, labels, calls)


def _notices(result: BatchResult, topic: str, labels: dict[str, str]) -> list[str]:
    """Return the advice or warnings on one topic. Notes on the input come with full names."""
    return [
        relabelled([notice.text()], labels)[0] if notice.kind == "input" else notice.text(labels)
        for notice in result.notices
        if notice.topic == topic
    ]


def normals(result: BatchResult) -> list[str]:
    """Return the samples that were named as normals."""
    named = result.settings["normals"]
    return list(named.values() if isinstance(named, dict) else named)


def new_samples(result: BatchResult) -> pd.DataFrame:
    """Return the samples that are up for review: all but the stored normals."""
    return result.samples[result.samples["role"] != STORED]


def on_hold(result: BatchResult) -> pd.Series:
    """Return why each new sample that is on hold may not be signed off."""
    return new_samples(result)["hold"].dropna()


def to_repeat(result: BatchResult) -> pd.DataFrame:
    """Return the samples to repeat: new ones before normals, and the worst first."""
    samples = new_samples(result)
    chosen = samples[(samples["status"] != "ok") & (samples["cause"] != UNLIKE)]
    return chosen.assign(is_normal=chosen.index.isin(normals(result))).sort_values(
        ["is_normal", "false_targets"], ascending=[True, False], na_position="first", kind="stable"
    )


def _normals_answer(result: BatchResult, labels: dict[str, str]) -> str:
    new = result.samples.drop(normals(result), errors="ignore")
    if len(new) == len(result.samples):
        return ""
    failed, fits = new["status"].eq("failed"), new["fits"].fillna(False).astype(bool)
    outcomes = (
        (~failed & ~fits, "does not fit the normals", "do not fit the normals"),
        (failed, "failed quality control", "failed quality control"),
        (fits, "fits the normals", "fit the normals"),
    )
    return " ".join(
        f"{listed(names, NAMES_SHOWN, quote=False)} {one if len(names) == 1 else several}."
        for chosen, one, several in outcomes
        if (names := [labels[name] for name in new.index[chosen]])
    )


def _runs(result: BatchResult) -> list[str]:
    """Say which runs were compared, and whether today's still resembles the others."""
    if not result.runs:
        return []
    runs = [
        f"{run['name']} ({run['date'] or 'no date'}, {counted(len(run['samples']), 'sample')})"
        for run in result.runs
    ]
    if len(runs) > MOST_ITEMS + 1:
        runs = [counted(len(runs) - MOST_ITEMS, "earlier run"), *runs[-MOST_ITEMS:]]
    if result.run_test is None:
        outcome = "was not tested as a whole, which takes 3 new samples and 8 stored ones"
    else:
        outcome = _run_outcome(result.run_test)
    return [f"Runs: {', '.join(runs)}.", f"This run {outcome}."]


def _run_outcome(test: dict[str, Any]) -> str:
    p, far = f"(p = {test['p_value']:.2g})", test.get("outliers")
    if test["p_value"] < ALPHA:
        return f"no longer resembles the stored ones in its evidence {p}"
    outcome = {
        "too few": "is too small to be told from the stored ones",
        "higher": "has clearly higher evidence than the stored ones",
    }.get(test.get("finding", ""), f"still resembles the stored ones in its evidence {p}")
    if far:
        return (
            f"has {counted(len(far), 'sample')} far from the stored ones. As a whole it {outcome}"
        )
    return outcome


def _first_few(things: list[T]) -> tuple[list[T], list[T]]:
    """Part those that get a line each from the rest, unless the rest would be a single one."""
    cut = MOST_ITEMS if len(things) > MOST_ITEMS + 1 else len(things)
    return things[:cut], things[cut:]


def _all_clear(result: BatchResult) -> Level:
    # Finding nothing means little in a batch that is too small to judge.
    return Level.UNKNOWN if result.verdict == "inconclusive" else Level.CLEAR


def _repeat(result: BatchResult, labels: dict[str, str]) -> Section:
    chosen, steps = to_repeat(result), _notices(result, "samples", labels)
    unlike = [
        labels[name] for name, cause in new_samples(result)["cause"].items() if cause == UNLIKE
    ]
    notes = [f"No reference suits {listed(unlike, NAMES_SHOWN, quote=False)}."] if unlike else []
    if chosen.empty and unlike:
        title = f"Find other references for {counted(len(unlike), 'sample')}"
        return Section(Level.ACT, title, notes=notes, steps=steps)
    if chosen.empty:
        return Section(_all_clear(result), "No sample to repeat")
    first, others = _first_few(chosen.index.tolist())
    items = [
        Item(
            labels[name] + (A_NORMAL if row["is_normal"] else ""),
            row["reason"],
            link=f"sample-{result.samples.index.get_loc(name)}",
        )
        for name, row in chosen.loc[first].iterrows()
    ]
    if others:
        items.append(Item(f"And {len(others):,} more", samples=[labels[name] for name in others]))
    title = f"Repeat {counted(len(chosen), 'sample')}"
    return Section(Level.ACT, title, items=items, notes=notes, steps=steps)


def _review(result: BatchResult, calls: pd.DataFrame, labels: dict[str, str]) -> Section:
    if result._tracks is None:
        return Section(Level.UNKNOWN, "CNVs were not called", "Too few samples are usable.")
    trusted, doubtful = calls[~calls["doubtful"]], calls[calls["doubtful"]]
    found, marks = loci.find_loci(trusted), dict.fromkeys(normals(result), A_NORMAL)
    strongest, weaker = _first_few(found)
    items = [
        Item(
            _capitalised(loci.event(locus.calls[0])),
            loci.extent(locus, result._tracks.targets["gene"]),
            [labels[name] + marks.get(name, "") for name in locus.carriers],
            f"call-{locus.calls[0]['number']}",
            loci.within_genes(locus.calls[0]),
        )
        for locus in strongest
    ]
    if weaker:
        others = dict.fromkeys(labels[name] for locus in weaker for name in locus.carriers)
        items.append(Item(f"And {len(weaker):,} more", "listed in calls.tsv", list(others)))
    sound = _sound_samples(result)
    blind = sound["blind_share"]
    notes = [_doubtful_calls(some, labels) for _, some in doubtful.groupby(_main_filter(doubtful))]
    notes.append(_resolution(sound["resolution"], labels))
    notes.append(_blind_spots(blind, len(result.blind), labels))
    title = "No CNV to review"
    if found:
        carriers = counted(trusted["sample"].nunique(), "sample")
        title = f"Review {counted(len(found), 'CNV')} in {carriers}"
    elif _main_filter(doubtful).ne("outlier").any():
        title = "No sure CNV, but calls in doubt to review"
    elif new_samples(result)["status"].ne("ok").any():
        title += " in the other samples"
    unanchored = unanchored_locus(result._tracks.targets)
    if unanchored and not found:
        title += " (a CNV of the whole panel would be missed)"
    if result.ambiguous:
        title += " (the normal level is in doubt)"
    level = Level.UNKNOWN if unanchored or blind.median() > MOSTLY_BLIND else _all_clear(result)
    if len(calls) or result.ambiguous:
        level = Level.REVIEW
    steps = ["Check each CNV's plot in the report, and confirm it by another method."]
    return Section(
        level,
        title,
        items=items,
        notes=list(filter(None, notes)),
        steps=steps if found else [],
        warnings=_notices(result, "calls", labels),
    )


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]


def _main_filter(calls: pd.DataFrame) -> pd.Series:
    return calls["filter"].map(lambda names: names.split(";")[0])


def _doubtful_calls(calls: pd.DataFrame, labels: dict[str, str]) -> str:
    """Describe the calls that have one main filter."""
    best = calls.iloc[0].to_dict()
    strongest = f"a {loci.event(best)} ({labels[best['sample']]})"
    if (name := _main_filter(calls).iloc[0]) != "outlier":
        which = f"{len(calls):,} calls, led by {strongest}" if len(calls) > 1 else strongest
        return f"In doubt, and not counted here: {which}. {doubts(name)}"
    if len(calls) == 1:
        return f"An outlier has {strongest}, which may be false and is not counted here."
    return (
        f"Outliers have {len(calls):,} calls, which may be false and are not counted "
        f"here. The strongest is {strongest}."
    )


def _sound_samples(result: BatchResult) -> pd.DataFrame:
    """Return the rows of the sound samples, leaving out normals if it can."""
    sound = new_samples(result).query("status == 'ok'").dropna(subset="blind_share")
    new = sound.drop(normals(result), errors="ignore")
    return new if len(new) else sound


def _resolution(resolutions: pd.Series, labels: dict[str, str]) -> str:
    if resolutions.empty:
        return ""
    sizes = resolutions.fillna(COARSEST + 1).astype(int)
    typical, worst = int(sizes.quantile(0.5, interpolation="higher")), int(sizes.max())
    if typical > COARSEST:
        return "In a typical sample, even a long deletion could be missed."
    note = f"Nine in ten deletions of {counted(typical, 'target')} are found in a typical sample."
    if worst > 2 * typical:
        size = f"{worst} targets" if worst <= COARSEST else "a far longer one"
        note += f" The worst, {labels[sizes.idxmax()]}, needs {size}."
    return note


def _blind_spots(shares: pd.Series, n_targets: int, labels: dict[str, str]) -> str:
    if not shares.any():
        return ""
    typical, worst = (round(share * n_targets) for share in (shares.median(), shares.max()))
    start = "A one-target deletion could be missed at"
    if typical == 0:
        return f"{start} no more than {worst:,} of {n_targets:,} targets in any sample."
    # A sample that is far worse than the rest must be named.
    note = f"{start} {typical:,} of {n_targets:,} targets in a typical sample"
    if worst > 2 * typical:
        note += f", and at {worst:,} targets in the worst, {labels[shares.idxmax()]}"
    return f"{note}."


def _mixed(result: BatchResult, labels: dict[str, str]) -> Section:
    level, title = {
        "homogeneous": (Level.CLEAR, "The batch is not mixed"),
        "minor": (Level.CLEAR, "The batch is not mixed enough to matter"),
        "heterogeneous": (Level.REVIEW, f"The batch is mixed: {len(result.groups)} groups"),
        "inconclusive": (Level.ACT, "Too few samples to tell if the batch is mixed"),
    }[result.verdict]
    items = []
    if result.verdict == "heterogeneous":
        first, others = _first_few(result.groups)
        items = [_group(result, group, labels) for group in first]
        if others:
            size = sum(len(group["samples"]) for group in others)
            items.append(Item(f"And {len(others)} more", counted(size, "sample")))
    return Section(
        max(level, Level.REVIEW) if result.close else level,
        title + (" (borderline)" if result.close else ""),
        f"Verdict: {result.verdict.upper()}. {mixing.headline(result)}"
        + (f" {mixing.CLOSE_CALL}" if result.close else ""),
        items,
        list(
            filter(None, [mixing.cause(result), *relabelled(result.rules, labels), *_runs(result)])
        ),
        steps=_notices(result, "references", labels),
    )


def _group(result: BatchResult, group: dict[str, Any], labels: dict[str, str]) -> Item:
    about = [counted(len(group["samples"]), "sample"), mixing.trait(result, group)]
    new = new_samples(result).index
    members = [labels[name] for name in group["samples"] if name in new]
    if n_stored := len(group["samples"]) - len(members):
        about.insert(1, f"{n_stored:,} of them stored")
    return Item(f"Group {group['group']}", ", ".join(filter(None, about)), members)
