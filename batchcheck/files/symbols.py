"""Which words of a target's label are gene symbols, and which are something else."""

import re
from functools import lru_cache
from typing import NamedTuple

from batchcheck.files.cells.vocabulary import MISSING

LONGEST = 5000  # letters of a label that are read
TRANSCRIPT = r"(?:[NX][MR][_-]|ENS[A-Z]{0,3}T)\d+(?:\.\d+)?"
ACCESSION = (
    rf"{TRANSCRIPT}|(?:[NX][CGPTW]_|LRG_|ENS[A-Z]{{0,3}}[EGP]|CCDS|OTTHUM[GT]|COS[MNV]|ClinID-"
    r"|HGNC:)\d+(?:[.t]\d+)?|(?-i:rs\d+|RS\d{3,}|uc\d{3}[a-z]{3}\.\d+)"
)
# CDS1 and UTRN are genes, and cds1 and UTR3 are not.
PART = (
    r"(?:ex|exon|intron|ivs|[35]?['p]?utr|promoter|enhancer|upstream|downstream|flank|target|probe"
    r"|bait|tile|amplicon|ampl?|(?-i:cds|int|in|E|e)(?=\d)|cds(?!\d))s?\d*(?-i:[a-z]?)"
)
PLACE = r"chr(?:\d+|[XY]|(?-i:(?<=chr)MT?))|(?:\d+|[XY])(?-i:[pq])\d+"
PLACEHOLDER = re.compile(
    r"cgh|anti-?target|background|backbone|intergenic|unknown|unannotated|no.?(?:gene|annotation)"
    rf"|snps?|[\W_]*|{'|'.join(map(re.escape, sorted(MISSING)))}",
    re.I,
)
COMMON = (
    r"gene|locus|msi|(?:bat|nr)-2\d|fp|cnv"
    r"|(?:region|pool|control|tiling|snp|hotspot|copynumber|bin)s?\d*"
)
GENBANK = r"(?-i:[A-Z]{2})\d{6}"
# Any word that this does not match could be a gene.
KINDS = re.compile(
    rf"(?:(?P<mark>{ACCESSION}|{PART})|(?P<place>{PLACE}))(?:[-.].*)?"
    rf"|(?:{COMMON}|{GENBANK}|{PLACEHOLDER.pattern}|\d.*|.)(?:\..*)?",
    re.I,
)
PIECE = re.compile(r"(?:[NX][A-Z]_|LRG_|HGNC:)?[A-Za-z0-9'.-]+")
WORD = re.compile(rf"(?:{ACCESSION})(?![a-z0-9])|[a-z0-9']+(?:-[a-z0-9]+|(?<=\d)\.\d+)*", re.I)
# As in 'HLA-A-ex3', 'NTRK1intron7' and 'CDKN2Ap14ARF'.
JOINT = re.compile(
    rf"(?i:-(?=(?:{ACCESSION}|{PART}|chr\w+)(?![a-z0-9])))"
    r"|(?<=[A-Z\d])(?=(?:[Ee]x|[Ee]xon|[Ii]ntron|[Aa]mp)\d|p1[46][A-Z]{3})"
)
GENE_KEY = r"gene(?:_?(?:symbol|name|id))?|symbol"
GENE_FIELD = re.compile(rf"(?:^|[;,])\s*(?:{GENE_KEY})=([^;=]*)(?![^;,])", re.I)
OTHER_FIELD = re.compile(r"\b\w{2,}=[^;]*|\b(?:ens|ccds|mi?RNA|gb|ucsc|vega)\|[^,;]*")
BETWEEN_ITEMS = re.compile(r"[,;|]|(?:[/+&]| [/+&] )(?<![<-].) ?(?=[A-Z][A-Z\d])")
TWO_NUMBERS = re.compile(r"\b([A-Z]+)(\d+)/(\d+)\b")  # as in 'HBA1/2'


class Item(NamedTuple):
    """What a label says of one gene or feature.

    ``names`` are the words that could be a gene. It is ``marked`` if it also has a word such as
    'exon2' or an accession, and ``sure`` if that follows the first name, or a key precedes it.
    """

    text: str
    names: list[str]
    marked: bool
    sure: bool


def items_of(label: str) -> list[Item]:
    """Split a label such as 'ref|CDK4,ref|TSPAN31,ens|ENST01' into what it lists."""
    if label.lower() in MISSING:
        return []
    label, keyed = label[:LONGEST], False
    if "=" in label or "|" in label:
        fields = GENE_FIELD.findall(label)
        label, n_keys = re.subn(r"\b(?:ref|entg)\|", "", ",".join(fields) or label)
        label, keyed = OTHER_FIELD.sub("", label), bool(fields or n_keys)
    if "/" in label:
        label = TWO_NUMBERS.sub(r"\1\2,\1\3", label)
    texts = map(str.strip, BETWEEN_ITEMS.split(label))
    return [_item(text, keyed) for text in texts if not PLACEHOLDER.fullmatch(text)]


def _item(text: str, keyed: bool) -> Item:
    words = [word for piece in PIECE.findall(text) for word in _words(piece)]
    kinds = [kind for _, kind in words]
    names = [word for word, kind in words if kind == "name"]
    after = kinds[kinds.index("name") + 1 :][:1] if names else []
    marked = "mark" in kinds or ("place" in kinds and len(kinds) > 1)
    return Item(text, names, marked, keyed or after in (["mark"], ["place"]))


@lru_cache(1 << 12)  # neighbouring labels share most of their pieces
def _words(piece: str) -> list[tuple[str, str | None]]:
    matches = ((word, KINDS.fullmatch(word)) for word in WORD.findall(JOINT.sub("_", piece)))
    return [(word, match.lastgroup if match else "name") for word, match in matches]
