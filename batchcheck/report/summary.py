"""The three things that a lab asks of a batch, as the terminal, a notebook and the page say them.

Which samples to repeat, which CNVs to review, and whether the batch is mixed. Any sample on hold
comes before them all.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import pandas as pd

from batchcheck.calls.blind import COARSEST
from batchcheck.counts.anchor import unanchored_locus
from batchcheck.counts.genes import memberships
from batchcheck.messages import counted, listed
from batchcheck.outliers.judge import UNLIKE
from batchcheck.report import loci, mixing
from batchcheck.report.labels import relabelled, short_labels
from batchcheck.settings import ALPHA
from batchcheck.verdict.filters import STORED, doubts
from batchcheck.verdict.notices import FOR_OTHER_CALLERS
from batchcheck.verdict.result import BatchResult

MOST_ITEMS = 5
NAMES_SHOWN = 12
MOSTLY_BLIND = 0.5  # of the targets: the lack of a call is then no all-clear
FAR_WORSE = 0.1  # in the chance of finding a deletion
A_NORMAL = " (a normal)"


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
    It ``covers`` several things if it is the last line of a list that was cut.
    """

    subject: str
    detail: str = ""
    samples: list[str] = field(default_factory=list)
    link: str = ""
    where: str = ""
    covers: int = 1


@dataclass(frozen=True)
class Section:
    """The answer to one question, in parts that are shown in this order.

    The ``asides`` follow the notes, and are the first to go where room is short.
    """

    level: Level
    title: str
    lead: str = ""
    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Summary:
    """The three sections, led by one for any holds, and what every view needs beside them."""

    normals: str
    sections: tuple[Section, ...]
    warnings: list[str]
    labels: dict[str, str]
    calls: pd.DataFrame

    @property
    def level(self) -> Level:
        """The worst thing to act on."""
        return max(section.level for section in self.sections)


def summarise(result: BatchResult) -> Summary:
    """Return what to say of a result. What concerns other callers alone is left to the report."""
    # A program may have added warnings of its own to the result.
    ours = {notice.text() for notice in result.notices}
    added = [warning for warning in result.warnings if warning not in ours]
    # Notes that bear on no patient's result come last.
    notices = sorted(result.notices, key=lambda notice: notice.facts.get("on_a_page") == "")
    notices = [x for x in notices if x.kind not in FOR_OTHER_CALLERS]
    result = replace(result, notices=notices)
    labels = short_labels(result.samples.index)
    targets = pd.Index([]) if result._tracks is None else result._tracks.targets.index
    todays = result.calls[result.calls["sample"].isin(new_samples(result).index)]
    calls = loci.ranked_calls(todays, targets, normals(result))
    answers = _repeat(result, labels), _review(result, calls, labels), _mixed(result, labels)
    sections = (*_holds(result, labels), *answers)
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
    is_new = result.samples["role"].to_numpy() != STORED
    return result.samples if is_new.all() else result.samples[is_new]


def on_hold(result: BatchResult) -> pd.Series:
    """Return why each new sample that is on hold may not be signed off."""
    return new_samples(result)["hold"].dropna()


def to_repeat(result: BatchResult) -> pd.DataFrame:
    """Return the samples to repeat: new ones before normals, and the worst first."""
    samples = new_samples(result)
    chosen = samples[(samples["status"] != "ok") & (samples["cause"] != UNLIKE)]
    if chosen.empty:
        return chosen
    return chosen.assign(is_normal=chosen.index.isin(normals(result))).sort_values(
        ["is_normal", "false_targets"], ascending=[True, False], na_position="first", kind="stable"
    )


def _normals_answer(result: BatchResult, labels: dict[str, str]) -> str:
    new = result.samples.drop(normals(result), errors="ignore")
    if len(new) == len(result.samples):
        return ""
    failed, fits = new["status"].eq("failed"), new["fits"].fillna(False).astype(bool)
    held = new["hold"].notna()
    outcomes = (
        (held, "is on hold", "are on hold"),
        (~failed & ~fits, "does not fit the normals", "do not fit the normals"),
        (failed, "failed quality control", "failed quality control"),
        (fits & ~held, "fits the normals", "fit the normals"),
    )
    return " ".join(
        f"{listed(names, NAMES_SHOWN, quote=False)} {one if len(names) == 1 else several}."
        for chosen, one, several in outcomes
        if (names := [labels[name] for name in new.index[chosen]])
    )


def _runs(result: BatchResult) -> str:
    """Say which runs were compared."""
    runs = [
        f"{run['name']} ({run['date'] or 'no date'}, {counted(len(run['samples']), 'sample')})"
        for run in result.runs
    ]
    if len(runs) > MOST_ITEMS + 1:
        runs = [counted(len(runs) - MOST_ITEMS, "earlier run"), *runs[-MOST_ITEMS:]]
    return f"Runs: {', '.join(runs)}." if runs else ""


def _todays_run(result: BatchResult) -> str:
    """Say whether today's run still resembles the stored ones."""
    if not result.runs:
        return ""
    new = new_samples(result).index
    shares = any(x.kind == "group_wide" and new.isin(x.samples).any() for x in result.notices)
    said = ["This run has calls that its lot may have caused."] if shares else []
    subject = "It" if shares else "This run"
    if (test := result.run_test) is None:
        outcome = "was not tested as a whole, which takes 3 new samples and 8 stored ones"
    else:
        outcome = _run_outcome(test, "otherwise" if shares else "still")
    return " ".join([*said, f"{subject} {outcome}."])


def _run_outcome(test: dict[str, Any], adverb: str) -> str:
    p, far = f"(p = {test['p_value']:.2g})", test.get("outliers")
    if test["p_value"] < ALPHA:
        return f"no longer resembles the stored ones in its evidence {p}"
    outcome = {
        "too few": "is too small to be told from the stored ones",
        "higher": "has clearly higher evidence than the stored ones",
    }.get(test.get("finding", ""), f"{adverb} resembles the stored ones in its evidence {p}")
    if far:
        return (
            f"has {counted(len(far), 'sample')} far from the stored ones. As a whole it {outcome}"
        )
    return outcome


def first_few(items: list[Item], most: int = MOST_ITEMS) -> list[Item]:
    """Give so many items a line each and the rest one between them, unless that is a single one."""
    if len(items) <= most + 1:
        return items
    covers = sum(item.covers for item in items[most:])
    samples = (name for item in items[most:] for name in item.samples or [item.subject])
    rest = Item(f"And {covers:,} more", samples=list(dict.fromkeys(samples)), covers=covers)
    return [*items[:most], rest]


def _all_clear(result: BatchResult) -> Level:
    # Finding nothing means little in a batch that is too small to judge.
    return Level.UNKNOWN if result.verdict == "inconclusive" else Level.CLEAR


def _sample_items(result: BatchResult, reasons: pd.Series, labels: dict[str, str]) -> list[Item]:
    marks, names = dict.fromkeys(normals(result), A_NORMAL), result.samples.index
    return first_few(
        [
            Item(labels[name] + marks.get(name, ""), reason, link=f"sample-{names.get_loc(name)}")
            for name, reason in zip(reasons.index, reasons, strict=True)
        ]
    )


def _holds(result: BatchResult, labels: dict[str, str]) -> list[Section]:
    if (held := on_hold(result)).empty:
        return []
    title, items = f"Hold {counted(len(held), 'sample')}", _sample_items(result, held, labels)
    return [Section(Level.ACT, title, items=items, warnings=_notices(result, "holds", labels))]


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
    items = _sample_items(result, chosen["reason"], labels)
    title = f"Repeat {counted(len(chosen), 'sample')}"
    return Section(Level.ACT, title, items=items, notes=notes, steps=steps)


def _review(result: BatchResult, calls: pd.DataFrame, labels: dict[str, str]) -> Section:
    warnings, tracks = _notices(result, "calls", labels), result._tracks
    if tracks is None:
        lead = "Too few samples are usable."
        return Section(Level.UNKNOWN, "CNVs were not called", lead, warnings=warnings)
    sound = _sound_samples(result)
    alone = [name for x in result.notices if x.kind == "no_reference" for name in x.samples]
    if alone and sound.index.isin(alone).all() and calls.empty:
        return Section(Level.ACT, "CNVs were not called, for want of references", warnings=warnings)
    sound = sound.drop(alone, errors="ignore")

    trusted = calls[~calls["doubtful"]]
    doubtful = calls[~calls["event"].isin(trusted["event"])]
    found = loci.find_loci(trusted)
    title = "No CNV to review"
    if found:
        carriers = counted(trusted["sample"].nunique(), "sample")
        title = f"Review {counted(len(found), 'CNV')} in {carriers}"
    elif _main_filter(doubtful).ne("outlier").any():
        title = "No sure CNV, but calls in doubt to review"
    elif alone or len(on_hold(result)) or new_samples(result)["status"].ne("ok").any():
        title += " in the other samples"
    unanchored = unanchored_locus(tracks.targets)
    if unanchored and not found:
        title += " (a CNV of the whole panel would be missed)"
    if result.ambiguous:
        title += " (the normal level is in doubt)"
    level = _all_clear(result)
    if alone or unanchored or sound["blind_share"].median() > MOSTLY_BLIND:
        level = Level.UNKNOWN
    if len(calls) or result.ambiguous:
        level = Level.REVIEW

    notes = [_doubtful_calls(some, labels) for _, some in doubtful.groupby(_main_filter(doubtful))]
    notes += [_sensitivity(sound["sensitivity"], labels)] if len(sound) else []
    steps = ["Check each CNV's plot in the report, and confirm it by another method."]
    return Section(
        level,
        title,
        items=_locus_items(result, found, labels),
        notes=notes,
        warnings=warnings,
        steps=steps if found else [],
        asides=[_resolution(sound["resolution"], labels)] if len(sound) else [],
    )


def _locus_items(
    result: BatchResult, found: list[loci.Locus], labels: dict[str, str]
) -> list[Item]:
    if not found:
        return []
    genes, marks = memberships(result._targets["gene"]), dict.fromkeys(normals(result), A_NORMAL)
    return first_few(
        [
            Item(
                _capitalised(loci.event(best := locus.events[0])),
                loci.extent(locus, genes) if place <= MOST_ITEMS else "",  # else it gets no line
                [labels[name] + marks.get(name, "") for name in locus.carriers],
                f"call-{best['number']}",
                loci.within_genes(best),
            )
            for place, locus in enumerate(found)
        ]
    )


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]


def _main_filter(calls: pd.DataFrame) -> pd.Series:
    return calls["filter"].map(lambda names: names.split(";")[0])


def _doubtful_calls(calls: pd.DataFrame, labels: dict[str, str]) -> str:
    """Describe the events that have one main filter."""
    events = loci.join_events(calls)
    event, size = loci.event(loci.headline(events[0])), counted(len(events), "possible CNV")
    strongest = f"{'an' if event[0] == 'a' else 'a'} {event} ({labels[events[0]['sample']]})"
    which = f"{size}, led by {strongest}" if len(events) > 1 else strongest
    if (name := _main_filter(calls).iloc[0]) == "outlier":
        return f"In outliers, and not counted here: {which}."
    return f"In doubt, and not counted here: {which}. {doubts(name)}"


def _sound_samples(result: BatchResult) -> pd.DataFrame:
    """Return the rows of the sound samples, leaving out normals if it can."""
    sound = new_samples(result).dropna(subset="blind_share")
    sound = sound[(sound["status"] == "ok") & sound["hold"].isna()]
    new = sound.drop(normals(result), errors="ignore")
    return new if len(new) else sound


def _resolution(resolutions: pd.Series, labels: dict[str, str]) -> str:
    sizes = resolutions.fillna(COARSEST + 1).astype(int)
    typical, worst = int(sizes.quantile(0.5, interpolation="higher")), int(sizes.max())
    if typical > COARSEST:
        return "In a typical sample, even a long deletion could be missed."
    note = f"Nine in ten deletions of {counted(typical, 'target')} are found in a typical sample."
    if worst > 2 * typical:
        size = f"{worst} targets" if worst <= COARSEST else "a far longer one"
        note += f" The worst, {labels[sizes.idxmax()]}, needs {size}."
    return note


def _sensitivity(chances: pd.Series, labels: dict[str, str]) -> str:
    typical, worst = chances.median(), chances.min()
    note = f"The chance of finding a one-target deletion is {_percent(typical)} in a typical sample"
    # A sample that is far worse than the rest must be named.
    if worst < typical - FAR_WORSE:
        note += f", and {_percent(worst)} in {labels[chances.idxmin()]}"
    return f"{note}."


def _percent(chance: float) -> str:
    return "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _mixed(result: BatchResult, labels: dict[str, str]) -> Section:
    level, title = {
        "homogeneous": (Level.CLEAR, "The batch is not mixed"),
        "minor": (Level.CLEAR, "The batch is not mixed enough to matter"),
        "heterogeneous": (Level.REVIEW, f"The batch is mixed: {len(result.groups)} groups"),
        "inconclusive": (Level.ACT, "Too few samples to tell if the batch is mixed"),
    }[result.verdict]
    groups = result.groups if result.verdict == "heterogeneous" else []
    return Section(
        max(level, Level.REVIEW) if result.close else level,
        title + (" (borderline)" if result.close else ""),
        f"Verdict: {result.verdict.upper()}. {mixing.headline(result)}"
        + (f" {mixing.CLOSE_CALL}" if result.close else ""),
        first_few([_group(result, group, labels) for group in groups]),
        list(filter(None, [_todays_run(result)])),
        steps=_notices(result, "references", labels),
        asides=list(
            filter(None, [mixing.cause(result), *relabelled(result.rules, labels), _runs(result)])
        ),
    )


def _group(result: BatchResult, group: dict[str, Any], labels: dict[str, str]) -> Item:
    about = [counted(len(group["samples"]), "sample"), mixing.trait(result, group)]
    new = new_samples(result).index
    members = [labels[name] for name in group["samples"] if name in new]
    if n_stored := len(group["samples"]) - len(members):
        about.insert(1, f"{n_stored:,} of them stored")
    return Item(f"Group {group['group']}", ", ".join(filter(None, about)), members)
