"""Read a phrase such as 'BRCA1 exons 3-5 del', 'chr17:41,196,312-41,277,500 x1' or 'negative'."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from batchcheck.files.genome import BUILDS, chromosome
from batchcheck.files.sheets.labels import TRANSCRIPT
from batchcheck.validation.spikes import DELETION, DUPLICATION

EXON_WORD = r"(?:exons?|exs?|e)[ .:_]*"
EXON = r"\d{1,3}[a-z]?(?![a-z]?\d)(?=del|dup|[^a-z]|$)"
THROUGH = r"\s*(?:-|_|\.\.|\bto\b|\bthrough\b)\s*"
EXON_RANGE = rf"{EXON}(?:{THROUGH}(?:{EXON_WORD})?{EXON})?"
EXON_LIST = rf"{EXON_RANGE}(?:\s*(?:[,;+&/]|,? ?and\b)\s*(?:{EXON_WORD})?{EXON_RANGE}(?!\s*cop))*"
WHOLE = r"(?:whole|entire|full|complete)(?:[ _-]?gene)?|all[ _-]exons"
BASES = r"\d{1,3}(?:[,.'’\s]\d{3})+(?!\d)|\d+"
BOTH_TYPES = r"del(?:etion)?s?\s*(?:/|or|and)\s*dup(?:lication)?s?"
# Tried in this order at each place. What is left are the words, of which some name genes.
TOKENS = {
    "position": rf"(?P<chrom>(?:chr)?(?:\d{{1,2}}|[XY])|NC_\d+\.\d+|chr\w+)"
    rf"(?:\s*:\s*(?:g\.)?|[pq][\d.pq]+\s*\(|\s+(?=[\d,]{{6}}))(?P<start>{BASES})"
    rf"\s*(?:[-_]|\.\.|to)\s*(?P<end>{BASES})(?![\d,.]*\d)\)?",
    "build": "|".join(build.aliases for build in BUILDS),
    "aside": rf"{TRANSCRIPT}|{BOTH_TYPES}|c\.[\d(?*-][\d()?*+_-]*",
    "exons": rf"{EXON_WORD}(?P<list>{EXON_LIST})",
    "whole": WHOLE,
    "copies": r"(?:cn|copy[ _]?number|copies)[\s=:>≥]*(?P<cn>\d+(?:[.,]\d+)?)|[x×](?P<times>\d+)"
    r"|(?P<count>\d+(?:[.,]\d+)?)\s*cop(?:y|ies)(?!\s*(?:loss|gain|del|dup))",
    "unsure": r"(?:not|un)[ _-]?(?:confirmed|tested|done|known)|pending|inconclusive|failed"
    r"|equivocal|possible|suspected|false[ _-]negative|\?",
    "negative": r"neg(?:ative)?|normal|wild[ _-]?type|wt|none|not?|nad|absent|false[ _-]positive",
    DELETION: r"(?:het|hom)?(?:del(?:etions?|eted)?|loss|lost)",
    DUPLICATION: r"(?:het|hom)?(?:dup(?:l|lications?|licated)?|gain|amp(?:lification|lified)?"
    r"|trip(?:lication)?)",
    "word": r"[^\W_]+(?:[-.][^\W_]+)*",
}
# A token ends where a word does, unless another is run into it, as in 'ex3-5del' or 'delex3'.
ENDS = r"(?:(?![^\W_])|(?=del|dup|ex(?:on)?s?\d|x\d))"
TOKEN = re.compile(
    "|".join(f"(?P<{name}>(?:{words}){ENDS})" for name, words in TOKENS.items()), re.I
)
GENE_ENDS = re.compile(r"[-.]|del|dup|ex(?:on)?s?\d|$", re.I)
SYMBOL = re.compile(r"[A-Z][A-Z\d-]+")
FILLER = re.compile(
    r"(het|hom|hemi)((er)?o?zygous)?|cnvs?|genes?|exons?|of|in|the|for|by|and|to|an?|all|any|arr|seq"
    r"|cop(y|ies)|number|detected|found|confirmed|pos(itive)?|true|control|mlpa|array|a?cgh"
    r"|(q|dd)pcr|result|sample|panel|variants?|single|multi|germline|pathogenic",
    re.I,
)


@dataclass
class Claim:
    """What a phrase says.

    Attributes
    ----------
    genes : dict
        For each gene of the panel that it names, any ranges of exons as pairs of labels.
    spans : list of tuple
        A plain chromosome name, and a start and end as in a BED file.
    types : set of str
        "deletion", "duplication", or neither.
    whole, negative, unsure, build : str
        Any words that speak of whole genes, rule a CNV out, cast doubt, or name the genome build.
    copies : float or None
        Its copy number.
    early_exons : list of tuple
        Exons without a gene.
    unread : list of str
        The other words, such as genes that the panel lacks.
    """

    genes: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    spans: list[tuple[str, int, int]] = field(default_factory=list)
    types: set[str] = field(default_factory=set)
    whole: str = ""
    negative: str = ""
    unsure: str = ""
    build: str = ""
    copies: float | None = None
    early_exons: list[tuple[str, str]] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


def read_claims(phrase: str, genes: Mapping[str, str]) -> list[Claim]:
    """Return the one or more results in a phrase. ``genes`` has the panel's, under lower case."""
    phrase = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", phrase[:1000]))
    for between in (r";", r";|,\s|\s(?:and|\+|&)\s"):
        parts = [_claim(part, genes) for part in re.split(between, phrase)]
        if len(parts) > 1 and all(map(_stands_alone, parts)):
            return parts
    return [_claim(phrase, genes)]


def _stands_alone(claim: Claim) -> bool:
    has_place = claim.genes or claim.spans or claim.unread
    return (
        bool(has_place)
        and (len(claim.types) == 1 or bool(claim.negative))
        and not claim.early_exons
    )


def _claim(phrase: str, genes: Mapping[str, str]) -> Claim:
    claim, at = Claim(), 0
    # Exons belong to the gene before them, or else to the first that follows.
    exons = claim.early_exons
    while token := TOKEN.search(phrase, at):
        kind, at = token.lastgroup, token.end()
        if name := _gene_at(phrase[token.start() :], kind, genes):
            exons, at = claim.genes.setdefault(genes[name.lower()], []), token.start() + len(name)
            exons += claim.early_exons
            claim.early_exons = []
        elif kind == "exons":
            exons += _ranges(token["list"])
        elif kind == "position":
            start, end = sorted(int(re.sub(r"\D", "", token[key])) for key in ("start", "end"))
            claim.spans.append((chromosome(token["chrom"]), max(start - 1, 0), end))
        elif kind == "copies":
            number = token["cn"] or token["times"] or token["count"]
            claim.copies = float(number.replace(",", "."))
        elif kind in (DELETION, DUPLICATION):
            claim.types.add(kind)
        elif kind in ("whole", "negative", "unsure", "build"):
            setattr(claim, kind, token[0])
        elif kind == "word" and not all(map(FILLER.fullmatch, token[0].split("-"))):
            claim.unread.append(token[0])
            if SYMBOL.fullmatch(token[0]) and (exons or not claim.genes):
                exons = []  # those of a gene that the panel lacks
    return claim


def _gene_at(text: str, kind: str | None, genes: Mapping[str, str]) -> str | None:
    """Return the longest gene that starts a text. It may be run into what follows it."""
    word = re.match(TOKENS["word"], text)
    names = [word[0][: cut.start()] for cut in GENE_ENDS.finditer(word[0])] if word else []
    return next((x for x in names[::-1] if x.lower() in genes and not _is_prose(x, kind)), None)


def _is_prose(word: str, kind: str | None) -> bool:
    """Tell a word such as 'control' or 'del' from a panel's label that is spelt the same."""
    return bool(FILLER.fullmatch(word)) or (kind != "word" and word.isalpha() and word.islower())


def _ranges(exons: str) -> list[tuple[str, str]]:
    found = []
    for part in re.findall(EXON_RANGE, exons, re.I):
        ends = re.findall(EXON, part, re.I)
        found.append((ends[0], ends[-1]))
    return found
