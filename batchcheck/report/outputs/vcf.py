"""The calls as a VCF: a line for each distinct event, and a column for each usable sample."""

import re
from collections.abc import Sequence
from typing import Any

from analysis_lib.version import __version__
from batchcheck.calls.doubt import FILTERS

DEFINITIONS = """\
##ALT=<ID=DEL,Description="Deletion">
##ALT=<ID=DUP,Description="Duplication">
##INFO=<ID=END,Number=1,Type=Integer,Description="Last base of the last target">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="DEL or DUP">
##INFO=<ID=SVLEN,Number=.,Type=Integer,Description="Length, negative for a deletion">
##INFO=<ID=IMPRECISE,Number=0,Type=Flag,Description="The breakpoints may lie beyond the targets">
##INFO=<ID=GENES,Number=.,Type=String,Description="Genes of the targets">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype, missing if there is no call">
##FORMAT=<ID=CN,Number=1,Type=Integer,Description="Copy number, rounded">
##FORMAT=<ID=CNF,Number=1,Type=Float,Description="Copy number">
##FORMAT=<ID=RATIO,Number=1,Type=Float,Description="Observed over expected reads">
##FORMAT=<ID=SCORE,Number=1,Type=Float,Description="Log10 Bayes factor against no CNV">
##FORMAT=<ID=TARGETS,Number=1,Type=Integer,Description="Number of targets">
##FORMAT=<ID=SHARED,Number=1,Type=Integer,Description="Other samples that share the call">"""
TITLES = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")
KEYS, NO_CALL = "GT:CN:CNF:RATIO:SCORE:TARGETS:SHARED", "./."
# What cannot stand in each kind of name. It is written as in a web address, as "%3B" for ";".
IN_SAMPLE = r"[\x00-\x1f\x7f]|\A | \Z"
IN_GENE = r"[\x00-\x20\x7f;=,:]"
IN_CHROM = r"[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]|\A[#*=]"


def _escaped(name: str, forbidden: str) -> str:
    def code(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode("utf-8", "backslashreplace"))

    return re.sub(rf"{forbidden}|%(?=[0-9A-Fa-f]{{2}})", code, name)


def _sample_field(call: dict[str, Any]) -> str:
    copies = int(call["copy_number"] + 0.5)
    if call["normal_copies"] == 1:
        genotype = "1"
    elif call["type"] == "deletion":
        genotype = "1/1" if copies == 0 else "0/1"
    else:  # depth cannot tell whether one chromosome or both have the extra copies
        genotype = "0/1" if copies <= 3 else "./1"
    values = (call[key] for key in ("copy_number", "ratio", "score", "n_targets", "shared_by"))
    return ":".join(map(str, (genotype, copies, *values)))


def calls_vcf(calls: list[dict[str, Any]], samples: Sequence[str], chroms: Sequence[str]) -> str:
    """Return the calls that have coordinates, sorted by place in the order of ``chroms``."""
    order = {chrom: place for place, chrom in enumerate(chroms)}
    columns = {name: place for place, name in enumerate(samples)}
    located = [x for x in calls if None not in (x["chrom"], x["start"], x["end"])]
    # Two targets can lie at one place, so a sample can have the same event twice.
    events: dict[tuple[int, int, int, str, str], list[dict[str, Any]]] = {}
    for call in located:
        place = (order[call["chrom"]], call["start"], call["end"])
        events.setdefault((*place, call["type"], call["first_target"]), []).append(call)

    lines = ["##fileformat=VCFv4.2", f"##source=batchcheck {__version__}"]
    if len(located) < len(calls):
        lines.append(f"##batchcheck_calls_without_coordinates={len(calls) - len(located)}")
    lines += [f"##contig=<ID={_escaped(chrom, IN_CHROM)}>" for chrom in chroms]
    lines += [f'##FILTER=<ID={key},Description="{text}">' for key, text in FILTERS.items()]
    lines += [DEFINITIONS, "\t".join([*TITLES, *(_escaped(x, IN_SAMPLE) for x in samples)])]
    for (chrom, start, end, kind, _), carriers in sorted(events.items()):
        # A VCF counts from 1 and gives the base before the event, which is the start in a BED.
        position = max(start, 1)
        end = max(end, position)
        allele, length = ("DEL", start - end) if kind == "deletion" else ("DUP", end - start)
        info = f"END={end};SVTYPE={allele};SVLEN={length};IMPRECISE"
        if genes := carriers[0]["genes"]:
            info += ";GENES=" + ",".join(_escaped(gene, IN_GENE) for gene in genes)
        fields = [NO_CALL] * len(samples)
        for call in carriers:
            fields[columns[call["sample"]]] = _sample_field(call)
        site = (_escaped(chroms[chrom], IN_CHROM), str(position), ".", "N", f"<{allele}>")
        # A line passes if any of its carriers does.
        filters = sorted({call.get("filter", "PASS") for call in carriers})
        verdict = "PASS" if "PASS" in filters else ";".join(filters)
        lines.append("\t".join([*site, ".", verdict, info, KEYS, *fields]))
    return "\n".join(lines) + "\n"
