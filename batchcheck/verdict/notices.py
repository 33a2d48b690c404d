"""Advice and warnings as records, and the one place where they become English."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from batchcheck.messages import Note, counted, listed
from batchcheck.outliers.judge import SHALLOW, UNLIKE

OWN_LISTS = "With another CNV caller, use each sample's own references (references.tsv)"
IN_DOUBT = (
    "The normal copy number is in doubt at {loci}. If the wrong level was taken as normal, "
    "carriers are missed and normal samples are called. "
)
TOO_SMALL = (
    " is too small for reliable calls: it has {n_samples:possible reference}, and each sample "
    "needs {needed} besides itself."
)
# By topic, which says where a notice is shown, and then by kind.
WORDING = {
    "holds": {
        "hold": "Do not sign off {samples:12} before the identity and purity of the DNA are "
        "confirmed, for example by genotypes or with a new specimen.",
    },
    "samples": {
        "damaged": "A damaged sample has false losses and gains against any reference here. Repeat "
        "its library or, if it is of another lot or sample type, check it with more of its kind.",
        "shallow": "Sequence a shallow sample more deeply.",
        "unlike": "A sample that is unlike its references need not be at fault. Check it with "
        "samples of its own run, lot and type, without these normals.",
        "failed": "Repeat the failed samples, unless they are no-template controls.",
    },
    "references": {
        "add_samples": "Add samples of the same panel, lot and type, and run batchcheck again.",
        "designs_apart": OWN_LISTS + ". Never pool the panel designs.",
        "mixing_harmless": "Mixing alone needs no repeat: batchcheck compares each sample with "
        "those like it.",
        "lists_for_groups": OWN_LISTS + ", not one pool.",
        "lists_for_relatives": OWN_LISTS + ", which leave out its relatives.",
        "lists_for_drift": OWN_LISTS + ", not one pool. ExomeDepth's own choice of them is about "
        "as good.",
        "one_reference": "One reference will do for another CNV caller. Build it from {source}.",
        "one_reference_without": "One reference will do for another CNV caller. Build it from "
        "{source} except {samples:12}.",
        "same_sex": "On X and Y, use references of the same sex (references_xy.tsv).",
    },
    "calls": {
        "no_reference": "No CNV could be called in {samples}, for want of any reference. A "
        "reference must be unrelated, of the same panel design, and no tumour. Add such samples, "
        "or give an earlier run as --normals.",
        "group_wide": "Nearly all of one group or run reads as a CNV at {loci:3}. That may be "
        "its lot or run, so those targets are not cleared. Confirm it by another method.",
        "low_mapq": "Probably false: {cases:10}. The reads are there, but the samples differ in "
        "their mapping quality, as when only some were aligned to a genome with alternate "
        "contigs. Align all samples alike, or compare with --min-mapq 0.",
        "normal_in_doubt": IN_DOUBT
        + "To settle it, name samples known to have two copies with --normals.",
        "normals_differ": IN_DOUBT
        + "The normals themselves differ there: name only samples that have two copies.",
    },
    "batch": {
        "input": "{text}",
        "copies": "Some samples have identical counts, and may be copies: {samples}.",
        "reruns": "{samples} differ by no more than counting noise, so they may be one library "
        "that was sequenced again. They were not used as each other's references.",
        "sex_unknown": "The sex of {samples:3} is unknown, so the copy numbers on the sex "
        "chromosomes may be wrong by a factor of two. Give the sex with --metadata.",
        "all_failed": "Every sample failed. Check that the table holds raw read counts, and not "
        "normalised values or logarithms.",
        "small_group": "Group {group}" + TOO_SMALL + " Add samples of the same lot and type.",
        "few_references": "The batch" + TOO_SMALL,
        "unsure_group": "{n_samples:sample} could belong to another group: {samples}.",
        "small_batch": "With fewer than {needed} samples, a mixed batch can go unnoticed.",
        "short_list": "Too few candidates: fewer than {needed} references were found for "
        "{samples}. Add unrelated normal samples of the same lot and type.",
        "short_list_xy": "Too few candidates on X and Y: fewer than {needed} references were found "
        "for {samples}. Add unrelated normal samples of the same sex.",
        "carriers_listed": "Another caller may miss {n_loci:call} in {n_samples:sample}, whose "
        "references carry it too: {cases:2}. The column carriers_listed of calls.tsv marks them.",
        "run_differs": "Some or all of the new samples are predicted worse than the stored normals "
        "(p = {p_value:.2g}; their median evidence differs by {difference:+.2f} nats per target, "
        "and -0.7 is twice the noise). If the lot or the protocol has changed, renew the normals.",
        "unanchored": "CNVs cover much of the panel in {samples:3}, so a deletion there could be a "
        "duplication of the other targets, or the reverse. To settle it, mark targets that always "
        "have two copies in a 'control' column of --panel.",
        "controls_unread": "CNVs cover much of the panel in {samples:3}, so a deletion there could "
        "be a duplication of the other targets, or the reverse. The control targets cannot settle "
        "it, as they have next to no reads.",
        "controls_differ": "CNVs cover much of the panel in {samples:3}, and many of the controls "
        "too. So a deletion there could be a duplication of the other targets, or the reverse.",
    },
}
TOPICS = {kind: topic for topic, kinds in WORDING.items() for kind in kinds}
ADVICE = ("samples", "references")  # the other topics are warnings
FOR_OTHER_CALLERS = (
    *("designs_apart", "lists_for_groups", "lists_for_relatives", "lists_for_drift", "same_sex"),
    *("one_reference", "one_reference_without", "carriers_listed", "short_list_xy"),
)
TOO_FEW = "There were too few samples to compare with for reliable calls."
DOUBTED = "The normal copy number is in doubt at {loci:10}, so a CNV there could be missed."
UNANCHORED = (
    "CNVs cover much of the panel, so a deletion could be a duplication of the other targets, or "
    "the reverse."
)
# For one sample's page. Holds and repeats are not here, as the sample's own fields give them.
ON_A_PAGE = {
    "input": "{on_a_page}",
    "no_reference": "No CNV could be called, as no other sample could be a reference.",
    "add_samples": TOO_FEW,
    "small_group": TOO_FEW,
    "few_references": TOO_FEW,
    "short_list": TOO_FEW,
    "low_mapq": "Probably false: the call at {loci:10}. The reads are there, but have a low "
    "mapping quality.",
    "normal_in_doubt": DOUBTED,
    "normals_differ": DOUBTED,
    "group_wide": "Nearly all of this sample's group or run reads as a CNV at {loci:10}. That may "
    "be the lot or the run, and not a CNV.",
    "unanchored": UNANCHORED,
    "controls_unread": UNANCHORED,
    "controls_differ": UNANCHORED,
    "copies": "Another sample has identical counts.",
    "reruns": "Another sample differs by no more than counting noise, and may be the same library.",
    "sex_unknown": "The sex is unknown, so the copy numbers on the sex chromosomes may be wrong by "
    "a factor of two.",
    "unsure_group": "The batch is mixed, and it is unclear which group this sample belongs to.",
    "run_differs": "This run is predicted worse than the stored normals.",
}


class _Names(list[str]):
    """Names in a template, where ``{samples:3}`` shows at most three."""

    def __format__(self, most: str) -> str:
        return listed(self, int(most or 5), quote=False)


class _Count(int):
    """A number in a template, where ``{n_samples:sample}`` gives '1 sample' or '2 samples'."""

    def __format__(self, noun: str) -> str:
        return counted(int(self), noun)


@dataclass(frozen=True)
class Notice:
    """A piece of advice or a warning.

    Attributes
    ----------
    kind : str
        A key of `TOPICS`.
    samples : list of str
        The samples that it concerns.
    loci : list of dict
        The calls or loci that it concerns.
    facts : dict
        Whatever else its sentence needs. ``members`` are the samples that it concerns, where
        ``samples`` are their references.
    """

    kind: str
    samples: list[str] = field(default_factory=list)
    loci: list[dict[str, Any]] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def topic(self) -> str:
        """A key of `WORDING`."""
        return TOPICS[self.kind]

    def concerns(self, sample: str) -> bool:
        """Tell whether it bears on a sample's result. One that names nobody bears on all."""
        members = self.facts.get("members", self.samples)
        return not members or sample in members

    def text(self, labels: Mapping[str, str] | None = None) -> str:
        """Return it in English, with any ``labels`` in place of the samples' names."""
        label = (labels or {}).get
        calls = (locus for locus in self.loci if "sample" in locus)
        return WORDING[self.topic][self.kind].format(
            samples=_Names(label(name, name) for name in self.samples),
            loci=_Names(dict.fromkeys(map(_place, self.loci))),
            cases=_Names(f"{label(x['sample'], x['sample'])} at {_place(x)}" for x in calls),
            n_samples=_Count(len(self.samples)),
            n_loci=_Count(len(self.loci)),
            **self.facts,
        )


def warnings_for(sample: str, notices: Iterable[Notice]) -> list[str]:
    """Return the warnings that bear on one sample's result, in words that name no other."""
    found = []
    for notice in notices:
        if notice.kind in ON_A_PAGE and notice.concerns(sample):
            own = _Names(_place(x) for x in notice.loci if x.get("sample", sample) == sample)
            found.append(ON_A_PAGE[notice.kind].format(loci=own, **notice.facts))
    return list(dict.fromkeys(filter(None, found)))


def input_notices(notes: Iterable[str]) -> list[Notice]:
    """Return the notes on the input. Only a `Note` reaches a page, as any other may name anyone."""
    return [
        Notice("input", note.samples, facts={"text": str(note), "on_a_page": note.on_a_page})
        if isinstance(note, Note)
        else Notice("input", facts={"text": note, "on_a_page": ""})
        for note in notes
    ]


def outlier_reason(cause: str, signs: Mapping[str, Any]) -> str:
    """Say what is wrong with an outlier, given its row of `Judgement.signs`."""
    found = [f"{signs['noise']:.1f} times the usual noise"] if signs["noisy"] else []
    if signs["flooded"]:
        calls, usual = signs["slight_calls"], signs["usual_calls"]
        found.append(f"{calls:,.0f} short or weak calls, where {usual:,.0f} is usual")
    if cause == SHALLOW:
        return f"too shallow, with {signs['depth']:.0%} of the usual depth and {found[0]}"
    start = "unlike its references" if cause == UNLIKE else cause
    return f"{start}, with {' and '.join(found)}"


def _place(locus: dict[str, Any]) -> str:
    span = " to ".join(dict.fromkeys([locus["first_target"], locus["last_target"]]))
    return f"{listed(locus['genes'], 3, quote=False)} ({span})" if locus["genes"] else span
