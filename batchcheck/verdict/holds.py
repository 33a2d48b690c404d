"""Which samples may not be signed off although their reads are good, and why."""

from collections.abc import Iterator

import pandas as pd

from batchcheck.counts.quality import Batch, copies
from batchcheck.counts.rules import Rules
from batchcheck.counts.sheet import codes, columns


def find_holds(batch: Batch, rules: Rules, sheet: pd.DataFrame | None) -> dict[str, str]:
    """Return why each sample's identity or purity is in doubt, in words that name no other."""
    reasons: dict[str, list[str]] = {}
    for name, reason in (*_by_sex(batch, rules), *_by_likeness(batch, rules, sheet)):
        reasons.setdefault(name, []).append(reason)
    return {name: ", and ".join(dict.fromkeys(found)) for name, found in reasons.items()}


def _by_sex(batch: Batch, rules: Rules) -> Iterator[tuple[str, str]]:
    """Yield the swaps and mixtures. XXY in a man and X0 in a woman are CNVs, and are not held."""
    if (sexes := batch.sexes) is None:
        return
    for place, name in enumerate(batch.counts.columns):
        # A tumour can gain or lose any share of either sex chromosome.
        tumour = rules.tumours[place]
        if sexes.mixed[place] and not tumour:
            yield name, "its sex chromosomes read as a mixture of male and female DNA"
        elif sexes.contradicted[place] or (sexes.disputed[place] and not tumour):
            yield name, f"the sheet says {sexes.stated[name]}, but its sex chromosomes disagree"


def _by_likeness(
    batch: Batch, rules: Rules, sheet: pd.DataFrame | None
) -> Iterator[tuple[str, str]]:
    """Yield the samples that are too like another patient's."""
    patients = [pd.Series(codes(column), column.index) for column in columns(sheet, "patient")]
    for names in copies(batch):
        if not any(x[names].nunique() == 1 and x[names[0]] >= 0 for x in patients):
            yield from ((name, "another sample has identical counts") for name in names)
    # Libraries are often sequenced again under a new name, so here the sheet must tell them apart.
    for names in rules.reruns:
        if any(x[names][x[names] >= 0].nunique() > 1 for x in patients):
            yield from ((name, "it seems to be another patient's library") for name in names)
