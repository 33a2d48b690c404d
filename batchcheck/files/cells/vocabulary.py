"""The words that people put in headers and cells, and what they mean."""

import re
from collections.abc import Sequence
from functools import lru_cache

BUILD = r"(hg\d\d|grch\d\d|bp|[01]based)?"
# Words for what is measured of one sample. A title made of nothing else names no sample.
MEASURE = (
    r"(total|sum|mean|average|avg|median|min|max|sd|std(ev)?|fwd|forward|rev(erse)?|pct|percent(age)?"
    r"|frac(tion)?|reads?|counts?|depth|cov(erage|ered)?|bases|mapq|cvg"
    r"|norm(ali[sz]ed)?|above\d*|\d{1,4}x){1,5}"
)
# Patterns for whole headers as `plain` writes them. The first role that matches holds.
ROLES = {
    "amplicon": r"(amplicon|amplikon|amp|target|region|probe|interval|feature|assay|bait|marker)s?"
    r"(id|name|no|nr|number)?",
    "sample": r"(sample|specimen|library|patient|subject)s?(id|name|no|number)?|barcode(id|name)?"
    r"|iid|bam(file)?|file(name)?",
    "name": r"names?|id|rownames?|rowlabels|index|unnamed0",
    "gene": r"(gene|locus)s?(id|name|symbol)?|symbol|hgnc(symbol)?",
    "control": r"(is)?(control|ctrl)(amplicon)?",
    "pool": r"(primer)?pool(id|name|no|number)?",
    "chrom": r"chr|chrom|chromosome|contig(id)?|seqnames?|space|r(ef)?name",
    "start": rf"{BUILD}(chrom|chr|amplicon|target|region)?(start|begin)(pos|position)?{BUILD}"
    r"|contigsrt",
    "end": rf"{BUILD}(chrom|chr|amplicon|target|region|contig)?(end|stop)(pos|position)?{BUILD}",
    "exon": r"exons?(no|nr|number|id|rank)?",
    "transcript": r"(mane|refseq)?(transcript|tx)(id|name)?|refseq(id)?",
    "attributes": r"attributes",
    "total": r"(grand|row|column|col)?(total|sum)s?(reads|counts?|coverage|depth)?|gesamt|summe"
    r"|(row)?(mean|average|avg|median)(reads|counts?|coverage|depth)?|sd|stdev|stddev|min|max",
    "gc": r"(amplicon|target|insert|region|pct|percent)?"
    r"gc(content|percent|percentage|pct|fraction|frac|ratio)?",
    "annotation": r"(amplicon|target|insert|region|pct|percent)?"
    r"(gccount|(length|len|size|width)(bp)?)"
    r"|insertend|.*(start|stop|length|gccontent)|strand|score|tm|pos|position|mappability"
    r"|row|no|nr|order|comments?|notes?|description|thick(start|end)|itemrgb|blockcount",
    "value": r"(read|raw)?counts?|(num|n)?reads|(read)?depth|coverage|cov|value",
    "measure": MEASURE,
}
# Titles for the amount of one sample's reads, best first. A bare 'coverage' may be a percentage.
DEPTH = "((read)?depth|cov(erage)?|cvg|dp)"
AMOUNTS = [
    r"(read|raw|fragment)?counts?|(num|n|raw)?(reads|fragments)|(read|raw)?depth",
    rf"(mean|average|avg|ave){DEPTH}|{DEPTH}(mean|average|avg)|(total|sum)(reads|counts?)",
    rf"(total|sum|median|mean|average|avg)({DEPTH}|reads|counts?)|cov(erage)?|value",
]
# Steps of a pipeline that each leave a file for the same sample, the latest last.
STAGES = ["sorted", "md", "markdup", "dedup", "rmdup", "recal", "bqsr"]
# What tools and pipelines append to a sample's name in a file name.
ENDING = re.compile(
    r"(\.(gz|txt|tsv|csv|tab|xlsx?|bed|cnn|bam|cram|h5|hdf5|regions|target(coverage)?|counts?|cov"
    r"|coverage|mean|depth|multicov|bedcov(_c)?|amplicon|aligned|only|normalized|mosdepth|sambamba"
    rf"|per_target_coverage|{'|'.join(STAGES)}))+$",
    re.I,
)
# What an unknown tool may append. It is taken off only where all the files have it.
TOOL_WORDS = re.compile(r"(\.[a-z][\w-]+|[_-](coverage|cov|depths?|counts?|reads))+$", re.I)
MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "--", "<na>"}
TRUTH = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "x", "control", "wahr", "vrai"], True),
    **dict.fromkeys(["ja", "oui", "verdadero"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "target", "falsch", "faux"], False),
    **dict.fromkeys(["nein", "non", "falso", *MISSING], False),
}
SAMPLE_LIKE = re.compile(
    r"^(s|sample|patient|na|hg)[\W_]?\d+($|[\W_])|^(ionxpress|ioncode)|\.(bam|sam|cram)$", re.I
)
KIND = re.compile(r"tumou?r|normal|case|\w*control|ntc|blank|water|father|mother|child|proband")
FIELD_WORD = re.compile(
    r"cov|cvg|depth|read|frag|count|base|pct|perc|frac|map|qual|rate|mean|median|avg|gc|pkm|tpm"
    r"|^q(?=\d)|(?<=\d)x",
    re.I,
)
_ANY_ROLE = re.compile("|".join(f"(?P<{name}>{words})" for name, words in ROLES.items()))


def plain(header: str) -> str:
    """Reduce a header to lower-case letters and digits."""
    return re.sub(r"[\W_]+", "", header.casefold())


@lru_cache(maxsize=4096)
def role(header: str) -> str | None:
    """Return the key of `ROLES` that a header stands for, if any."""
    match = _ANY_ROLE.fullmatch(plain(header))
    return match.lastgroup if match else None


def amounts(titles: Sequence[str]) -> list[str]:
    """Return the titles that stand for one sample's reads or depth, best first."""
    return [title for words in AMOUNTS for title in titles if re.fullmatch(words, plain(title))]


def names_a_sample(title: str) -> bool:
    """Tell whether a title is a sample's by its look: numbered, unlike 'Q1' or 'pct_20x'."""
    is_numbered = bool(re.search(r"\d", title)) and not FIELD_WORD.search(title)
    return is_numbered or bool(SAMPLE_LIKE.search(title[:200]) or KIND.fullmatch(plain(title)))


def name_fields(titles: Sequence[str]) -> bool:
    """Tell whether most titles say what was measured, and not all the same thing."""
    words = [found[0].lower() for title in titles if (found := FIELD_WORD.search(title))]
    is_varied = 2 * len(words) > len(titles) and len(set(words)) > max(1, len(words) / 4)
    # 'GC01' and 'COV02' are samples.
    return is_varied and 2 * sum(title[-1:].isdigit() for title in titles) <= len(titles)


def first_columns(header: list[str]) -> dict[str, int]:
    """Map each role in a header to the first column that has it."""
    found: dict[str, int] = {}
    for column, title in enumerate(header):
        if meaning := role(title):
            found.setdefault(meaning, column)
    return found
