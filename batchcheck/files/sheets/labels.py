"""The genes, exon and transcript in a vendor's label for a target."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from batchcheck.files.genes import SEPARATOR, SERIAL, SYMBOL, Genes, find_genes
from batchcheck.files.genome import chromosomes
from batchcheck.files.layouts.targets import COORDINATES, has_coordinates
from batchcheck.files.symbols import LONGEST, TRANSCRIPT, items_of
from batchcheck.messages import counted, listed

# UCSC's 'NM_007294_exon_3_0_chr17_41197695_r' counts from 0 along the genome, and is no exon 3.
EXON = r"(?:ex(?:on)?[_ .-]?|(?-i:E))0*(\d{1,3}[a-z]?)(?![a-z0-9]|_\d+_chr)"
DETAILS = {
    "exon": re.compile(rf"(?:^|[\W_]|(?-i:(?<=[A-Z\d])(?=[Ee]x))){EXON}", re.I),
    "transcript": re.compile(rf"(?<![a-z0-9])({TRANSCRIPT})", re.I),
}
SOURCES = ("gene", "name", "amplicon")
ENOUGH_LABELS = 2000  # to see that an exome's labels hold nothing, without reading them all


def with_labels_read(targets: pd.DataFrame, sources: Sequence[str] = SOURCES) -> pd.DataFrame:
    """Add what labels such as 'BRCA1_exon2' tell, as names or as genes. Columns prevail."""
    found = targets.drop(columns="gene", errors="ignore")
    for source in targets.filter(sources):
        labels = _of_whole_place(targets[source].fillna(""), targets)
        told = read_labels(labels, targets.get("chrom"), stated=source == "gene")
        found = found.assign(**{key: cells for key, cells in told.items() if key not in found})
    return found


def _of_whole_place(labels: pd.Series, targets: pd.DataFrame) -> pd.Series:
    """Give a place that is listed once for each of its genes the labels of all those rows."""
    if not has_coordinates(targets) or not (again := targets.duplicated(COORDINATES, False)).any():
        return labels
    rows = targets[again]
    places = labels[again].groupby([chromosomes(rows), rows["start"], rows["end"]])
    return labels.mask(again, places.transform(lambda own: ";".join(own.unique())))


def read_labels(
    labels: pd.Series, chroms: pd.Series | None = None, stated: bool = False
) -> pd.DataFrame:
    """Return whichever of gene, exon and transcript the labels hold, blank where one does not."""
    if not stated and len(labels) > 2 * ENOUGH_LABELS:
        # Runs of neighbours, from all over the panel.
        some = np.arange(len(labels)) // 20 % (len(labels) // ENOUGH_LABELS) == 0
        if read_labels(labels[some], None if chroms is None else chroms[some]).columns.empty:
            return pd.DataFrame(index=labels.index)
    codes, distinct = pd.factorize(labels)
    texts = distinct.tolist()
    genes = find_genes(codes, texts, chroms, stated)
    found = {"gene": list(map(SEPARATOR.join, genes))}
    for column, pattern in DETAILS.items():
        found[column] = [_detail(pattern, *pair) for pair in zip(texts, genes, strict=True)]
    told = {key: np.array(cells, object)[codes] for key, cells in found.items() if any(cells)}
    return pd.DataFrame(told, labels.index, dtype=object)


def _detail(pattern: re.Pattern[str], label: str, genes: Genes) -> str:
    """Return a label's exon or transcript. With several genes, each has its own, or a dash."""
    if len(genes) < 2 or len(set(genes.values())) < len(genes):
        return match[1] if (match := pattern.search(label[:LONGEST])) else ""
    matches = list(map(pattern.search, genes.values()))
    return SEPARATOR.join(x[1] if x else "-" for x in matches) if any(matches) else ""


def unread_labels(given: pd.DataFrame, read: pd.DataFrame) -> str:
    """Name the labels that seem to speak of a gene, and gave none."""
    sources = given.filter(SOURCES)
    if sources.columns.empty:
        return ""
    labels = sources.iloc[:, 0].fillna("")
    labels = labels[read["gene"] == ""] if "gene" in read else labels
    unread = labels[labels.isin(list(filter(_seems_genic, labels.unique())))]
    # Names that differ only by a number, as 'R1' and 'R2' do, are serial numbers.
    stems = unread.str.replace(r"\d+", "", regex=True)
    if stems.nunique() < 2 and not any(map(_has_detail, unread[:1])):
        return ""
    return (
        f"no gene could be read in the labels of {counted(len(unread), 'target')}, such as "
        f"{listed(unread.unique()[:2])}. Their CNVs are called, but count for no gene. To name "
        "their genes, add a column 'gene'."
    )


def _has_detail(label: str) -> bool:
    return any(pattern.search(label[:LONGEST]) for pattern in DETAILS.values())


def _seems_genic(label: str) -> bool:
    names = (name for item in items_of(label) for name in item.names if len(name) > 2)
    return _has_detail(label) or any(SYMBOL.match(x) and not SERIAL.fullmatch(x) for x in names)
