"""Each target's genes, from a column of genes or from a vendor's labels.

A label alone seldom tells whether 'NKX2-1' is a gene or the first target of one. The whole panel
does: a gene lies on one chromosome, and a target's number changes from target to target.
"""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from batchcheck.files.genome import chromosome
from batchcheck.files.symbols import ACCESSION, GENBANK, JOINT, KINDS, Item, items_of

SEPARATOR = ", "  # between the genes of one target, in a checked panel's `gene` column
SYMBOL = re.compile(r"[A-Z][A-Z\d]+(?:orf\d+)?(?:-[A-Z\d]+)*")
SERIAL = re.compile(r"(?!LOC|LINC|KIAA|FLJ)\D+(?:0\d+|\d{5,})")
NUMBER = re.compile(r"(?<=\w)[-.]\d+$")
NUMBERED = re.compile(r"[^_ :]+(?:[_ :]\d{1,4}[a-z]?(?:[-.]\d+)?)+")
IDENTIFIER = re.compile(rf"(?!rs|RS|COS)(?:{ACCESSION})")
PART_OR_LOCUS = re.compile(r"(?:E|target|amp|amplicon|probe)_?\d+", re.I)  # a virus has a gene E6
FREE_TEXT = re.compile(r'[<"]')  # in no vendor's label, so such a cell is not taken apart
MOST = 0.75  # of a gene's targets, or of a panel's labels
FEW = 3  # targets, into which a tool may have cut one exon
Genes = dict[str, str]  # each of a label's genes, and the part of the label that names it


def tidy_genes(cells: pd.Series, chroms: pd.Series | None = None) -> pd.Series:
    """Return a column of genes with `SEPARATOR` between those of one target, and NA for none."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells) == "mixed":  # lists of genes
        cells = cells.map(lambda x: ",".join(map(str, x)) if isinstance(x, list | tuple) else x)
    codes, distinct = pd.factorize(cells)
    labels = list(map(str, distinct.tolist()))
    if not _are_tidy(labels):
        found = zip(labels, find_genes(codes, labels, chroms, stated=True), strict=True)
        labels = [cell if FREE_TEXT.search(cell) else SEPARATOR.join(own) for cell, own in found]
    joined = np.array([*(label or None for label in labels), None], object)
    return pd.Series(joined[codes], cells.index, dtype=object)


def _are_tidy(labels: list[str]) -> bool:
    """Tell quickly that cells hold only symbols, as those of an exome that was read before do."""
    names = SEPARATOR.join(labels).split(SEPARATOR)
    plain = [name for name in names if name.isalnum()]
    others = [items_of(name) for name in names if not name.isalnum()]
    return (
        len(plain) > (1 - MOST) * len(names)
        and all(len(own) == 1 and own[0].names == [own[0].text] for own in others)
        and not any(map(KINDS.fullmatch, plain))
        and not JOINT.search(" ".join(name for name in plain if not name.isupper()))
    )


def find_genes(
    codes: np.ndarray, labels: list[str], chroms: pd.Series | None, stated: bool
) -> list[Genes]:
    """Return the genes of each distinct label. ``codes`` give each target's label, or -1.

    Labels that are ``stated`` to be genes stay as they are, unless they clearly say more.
    """
    sizes = np.bincount(codes + 1, minlength=len(labels) + 1)[1:].tolist()
    items = _without_numbers(list(map(items_of, labels)), sizes)
    homes = _homes(items, codes, chroms)
    texts: Counter[str] = Counter()
    for own, size in zip(items, sizes, strict=True):
        for item in own:
            texts[item.text] += size
    numbered = [size for text, size in texts.items() if NUMBERED.fullmatch(text)]
    counts_targets = sum(numbered) < FEW * len(numbered)

    def gene_of(item: Item) -> str:
        names = item.names if item.sure else [x for x in item.names if homes.get(x, True)]
        is_label = item.marked or not stated or (counts_targets and NUMBERED.fullmatch(item.text))
        if names and is_label:
            return names[0]
        if stated and texts[item.text] >= FEW and PART_OR_LOCUS.fullmatch(item.text):
            return item.text
        is_group = stated or (texts[item.text] > 1 and homes.get(item.text, True))
        return item.text if is_group and not item.marked and _is_name(item, stated) else ""

    chosen = [[(gene, item) for item in own if (gene := gene_of(item))] for own in items]
    known = {gene for own in chosen for gene, _ in own} if stated else _believed(chosen, sizes)
    if stated and not known:  # the laboratory may go by accessions, or by its targets' names
        return [
            {x: x} if IDENTIFIER.fullmatch(x) or PART_OR_LOCUS.fullmatch(x) else {} for x in labels
        ]
    return [_with_neighbours(own, known, homes) for own in chosen]


def _is_name(item: Item, stated: bool) -> bool:
    """Tell whether a whole item, in which no symbol stands out, can be the name of a locus."""
    return not re.fullmatch(GENBANK if stated else rf"[\d\W]+|chr\w+|{GENBANK}.*", item.text)


def _without_numbers(items: list[list[Item]], sizes: list[int]) -> list[list[Item]]:
    """Cut 'BRCA1-2' and 'BRCA1.2' down to the gene, if that is how the panel numbers targets."""
    pairs = zip(items, sizes, strict=True)
    firsts = [(own[0].names[0], size) for own, size in pairs if own and own[0].names]
    numbered = {name for name, _ in firsts if NUMBER.search(name)}
    if len(numbered) < max(FEW, MOST * sum(n for _, n in firsts)):
        return items
    return [
        [x._replace(names=[NUMBER.sub("", name) for name in x.names], marked=True) for x in own]
        for own in items
    ]


def _homes(items: list[list[Item]], codes: np.ndarray, chroms: pd.Series | None) -> dict[str, str]:
    """Return the chromosome of each word and item, or '' if it is scattered as no gene is."""
    if chroms is None:
        return {}
    places, names = pd.factorize(chroms)
    # A gene may lie on X and Y both, and on its chromosome's alternate contigs.
    main = [chromosome(str(name)).partition("_")[0].replace("Y", "X") for name in names]
    seen: defaultdict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for (code, place), size in Counter(zip(codes.tolist(), places.tolist(), strict=True)).items():
        for item in items[code] if min(code, place) >= 0 else ():
            for word in {item.text, *item.names}:
                seen[word][main[place]] += size
    return {
        word: max(own, key=own.__getitem__) if max(own.values()) >= MOST * sum(own.values()) else ""
        for word, own in seen.items()
    }


def _believed(chosen: list[list[tuple[str, Item]]], sizes: list[int]) -> set[str]:
    """Part the genes from the names of single targets, such as 'AMP0012'."""
    uses: Counter[str] = Counter()
    for own, size in zip(chosen, sizes, strict=True):
        for gene in {gene for gene, _ in own}:
            uses[gene] += size
    sure = {gene for own in chosen for gene, item in own if item.sure}
    shared = sure | {gene for gene, size in uses.items() if size > 1}
    single = {x for x in uses.keys() - shared if SYMBOL.fullmatch(x) and not SERIAL.fullmatch(x)}
    if sum(uses[gene] for gene in shared) > (1 - MOST) * uses.total():
        return shared | single
    # With one target for each gene, the names differ by more than a number.
    stems = {re.sub(r"\d+", "", gene) for gene in single}
    return shared | single if len(stems) >= max(FEW, len(uses) / 2) else sure


def _with_neighbours(
    chosen: list[tuple[str, Item]], known: set[str], homes: dict[str, str]
) -> Genes:
    """Add a label's other words that are genes nearby, as in 'CDK4_TSPAN31' or 'NF2 extra'."""
    found: Genes = {}
    for gene, item in chosen:
        others = [x for x in item.names if x != gene and x in known]
        others = [x for x in others if homes.get(x) == homes.get(gene)]
        is_phrase = others and gene not in item.names
        for name in ([] if is_phrase or gene not in known else [gene]) + others:
            found.setdefault(name, item.text)
    return found
