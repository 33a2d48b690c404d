"""The gene, exon and transcript in a vendor's label for a target."""

import re

import pandas as pd

# An accession, Agilent's name for the source of one, a chromosome, or an exon.
NO_SYMBOL = (
    r"(?:ref\||ens\|)?(?:[NX][MR]_|ENS[TG]|CCDS)|chr(?:\d+|[XYM])(?![a-z0-9])|ex(?:on)?[_ ]?\d"
)
SYMBOL = rf"(?!{NO_SYMBOL})[A-Z][A-Z0-9]*(?:-[A-Z0-9]+)*?"
TRANSCRIPT = r"(?:[NX][MR]_|ENST)\d+(?:\.\d+)?"
# UCSC's 'NM_007294_exon_3_0_chr17_41197695_r' counts from 0 along the genome, and is no exon 3.
EXON = r"(?:ex(?:on)?[_ .-]?|(?-i:E))0*(\d{1,3}[a-z]?)(?![a-z0-9]|_\d+_chr)"
PATTERNS = {
    "gene": [
        r"(?:^|[;,])\s*gene(?:_?(?:symbol|name))?=([^;,]+)",  # Roche
        rf"(?:^|,)ref\|({SYMBOL})(?:,|$)",  # Agilent
        rf"^({SYMBOL})\.chr\w+\.\d+\.\d+",  # Illumina
        rf"^({SYMBOL})_(?:exon|cds)_\d+_\d+_chr",  # UCSC
        rf"^({SYMBOL})[\W_]+(?:{TRANSCRIPT}|{EXON})",
        rf"^{TRANSCRIPT}[\W_]+({SYMBOL})[\W_]+{EXON}",
    ],
    "exon": [rf"(?:^|[\W_]){EXON}"],
    "transcript": [rf"(?<![a-z0-9])({TRANSCRIPT})"],
}
FEWEST_MATCHED = 0.2  # of the labels; a panel's backbone and its SNPs may have other names
ENOUGH_LABELS = 500


def with_labels_read(targets: pd.DataFrame) -> pd.DataFrame:
    """Add what labels such as 'BRCA1_exon2' tell, as names or as genes. Columns prevail."""
    found = targets.copy()
    for source in targets.filter(["gene", "name", "amplicon"]):
        labels = targets[source].fillna("")
        for column, cells in read_labels(labels).items():
            if column == "gene" and (source == "gene" or "gene" not in found):
                # Among labels, a bare name that repeats is a gene.
                is_gene = labels.duplicated(keep=False) | (source == "gene")
                found[column] = cells.mask((cells == "") & is_gene, labels)
            elif column not in found:
                found[column] = cells
    return found


def read_labels(labels: pd.Series) -> pd.DataFrame:
    """Return whichever of gene, exon and transcript the labels hold, blank where one does not."""
    some = labels.iloc[:: 1 + len(labels) // ENOUGH_LABELS].tolist()
    found = {}
    for column, patterns in PATTERNS.items():
        search = re.compile("|".join(patterns), re.I).search
        if sum(bool(search(label[:500])) for label in some) >= FEWEST_MATCHED * len(some):
            matches = (search(label[:500]) for label in labels.tolist())
            found[column] = [next(filter(None, x.groups())) if x else "" for x in matches]
    return pd.DataFrame(found, labels.index, dtype=object)
