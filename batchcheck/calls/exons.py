"""Name the exons that a call covers."""

import re

import numpy as np

from batchcheck.counts.genes import split_genes


def exons_between(targets: np.ndarray, start: int, stop: int) -> list[str]:
    """Return a phrase such as 'BRCA1 exons 3-5 (NM_007294.4)' for each gene of some targets.

    Each row of ``targets`` holds a target's genes, transcript and exon, or None.
    """
    exons: dict[tuple[str | None, str | None], list[str]] = {}
    for row in targets[start:stop]:
        for gene, transcript, exon in _by_gene(*row):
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


def _by_gene(
    cell: str | None, transcript: str | None, exon: str | None
) -> list[tuple[str | None, str | None, str]]:
    """Give each of a target's genes its own exon. A single number could be that of any of them."""
    genes, exons, transcripts = map(split_genes, (cell, exon, transcript))
    if not exon:
        return []
    if len(genes) < 2 or len(exons) != len(genes):
        return [(" or ".join(genes), transcript, exon)]
    if len(transcripts) != len(genes):
        transcripts = ["-"] * len(genes)
    rows = zip(genes, transcripts, exons, strict=True)
    return [(gene, None if own == "-" else own, name) for gene, own, name in rows if name != "-"]


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
