"""Name the exons that a call covers."""

import re

import numpy as np


def exons_between(targets: np.ndarray, start: int, stop: int) -> list[str]:
    """Return a phrase such as 'BRCA1 exons 3-5 (NM_007294.4)' for each gene of some targets.

    Each row of ``targets`` holds a gene, a transcript and an exon, or None.
    """
    exons: dict[tuple[str | None, str | None], list[str]] = {}
    for gene, transcript, exon in targets[start:stop]:
        if exon:
            exons.setdefault((gene, transcript), []).append(
                re.sub(r"(?i)^e(x|xon)?\W?(?=\d)", "", exon)
            )
    phrases = []
    for (gene, transcript), names in exons.items():
        # A gene on the reverse strand counts down.
        first, last = sorted((names[0], names[-1]), key=_natural)
        span = f"exon {first}" if first == last else f"exons {first}-{last}"
        phrases.append(" ".join(filter(None, (gene, span, transcript and f"({transcript})"))))
    return phrases


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
