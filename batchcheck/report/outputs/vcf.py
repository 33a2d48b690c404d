"""The calls as a VCF: a line for each distinct event, and a column for each usable sample."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from analysis_lib.arrays import Bools
from analysis_lib.version import __version__
from batchcheck.verdict.filters import FILTERS, PASS
from batchcheck.verdict.result import BatchResult, records

DEFINITIONS = """\
##ALT=<ID=DEL,Description="Deletion">
##ALT=<ID=DUP,Description="Duplication">
##INFO=<ID=END,Number=1,Type=Integer,Description="Last base of the last target">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="DEL or DUP">
##INFO=<ID=SVLEN,Number=.,Type=Integer,Description="Length, negative for a deletion">
##INFO=<ID=IMPRECISE,Number=0,Type=Flag,Description="The breakpoints may lie beyond the targets">
##INFO=<ID=GENES,Number=.,Type=String,Description="Genes of the targets">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype, missing if the CNV is not ruled out">
##FORMAT=<ID=CN,Number=1,Type=Integer,Description="Copy number, unless it rounds to normal">
##FORMAT=<ID=CNF,Number=1,Type=Float,Description="Copy number">
##FORMAT=<ID=RATIO,Number=1,Type=Float,Description="Observed over expected reads">
##FORMAT=<ID=SCORE,Number=1,Type=Float,Description="Log10 Bayes factor against no CNV">
##FORMAT=<ID=TARGETS,Number=1,Type=Integer,Description="Number of targets">
##FORMAT=<ID=SHARED,Number=1,Type=Integer,Description="Other samples that share the call">
##FORMAT=<ID=FT,Number=1,Type=String,Description="PASS, or why not to trust this call">
##FORMAT=<ID=EVENT,Number=1,Type=Integer,Description="Shared by the adjoining calls of one CNV">"""
TITLES = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")
KEYS = ("GT", "CN", "CNF", "RATIO", "SCORE", "TARGETS", "SHARED", "FT", "EVENT")
# AnnotSV takes any other genotype for a carrier's, so a man's X is "0/0" too, and not "0".
NO_CALL, NO_CNV = "./.", "0/0"
NEAR_NORMAL, GAIN = 0.25, 1.5  # as ratios: half of one copy, and three copies
Z_99 = 2.33  # standard errors that noise exceeds once in a hundred times
# What cannot stand in each kind of name. It is written as in a web address, as "%3B" for ";".
IN_SAMPLE = r"[\x00-\x1f\x7f]|\A | \Z"
IN_HEADER = r"[\x00-\x1f\x7f<>]"
IN_GENE = r"[\x00-\x20\x7f;=,:]"
IN_CHROM = r"[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]|\A[#*=]"
Call = dict[str, Any]


def _escaped(name: str, forbidden: str) -> str:
    def code(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode("utf-8", "backslashreplace"))

    return re.sub(rf"{forbidden}|%(?=[0-9A-Fa-f]{{2}})", code, name)


def _sample_field(call: Call) -> dict[str, str]:
    copies = int(call["copy_number"] + 0.5)
    if call["normal_copies"] == 1:
        genotype = "1"
    elif call["type"] == "deletion":
        genotype = "1/1" if copies == 0 else "0/1"
    else:  # depth cannot tell whether one chromosome or both have the extra copies
        genotype = "0/1" if copies <= 3 else "./1"
    values = (call[key] for key in ("copy_number", "ratio", "score", "n_targets", "shared_by"))
    # A mosaic has no whole copy number, and the nearest would say that it is normal.
    whole = "." if copies == call["normal_copies"] else copies
    cells = (genotype, whole, *values, call.get("filter", PASS), call.get("event", "."))
    return dict(zip(KEYS, map(str, cells), strict=True))


def has_places(result: BatchResult) -> bool:
    """Tell whether CNVs were called on targets with coordinates, as a VCF needs."""
    return result._tracks is not None and bool(result._tracks.targets["start"].notna().any())


def result_vcf(result: BatchResult) -> str:
    """Return the VCF of all the samples that did not fail."""
    calls, chroms, about = _shared_parts(result)
    about["batchcheck_samples_on_hold"] = ", ".join(result.samples["hold"].dropna().index)
    samples, lengths = list(result.blind), result.genome.get("lengths")
    return calls_vcf(calls, samples, chroms, lengths, about, _ruling_out(result))


def sample_vcfs(result: BatchResult, samples: Iterable[str]) -> Iterator[str]:
    """Yield each sample's own VCF."""
    calls, chroms, about = _shared_parts(result)
    own: defaultdict[str, list[Call]] = defaultdict(list)
    for call in calls:
        own[call["sample"]].append(call)
    for name in samples:
        marks = {f"batchcheck_sample_{x}": result.samples.at[name, x] for x in ("status", "hold")}
        yield calls_vcf(own[name], [name], chroms, result.genome.get("lengths"), about | marks)


def _shared_parts(result: BatchResult) -> tuple[list[Call], list[str], dict[str, Any]]:
    """Return the calls, the chromosomes, and the lines that every header has."""
    assert result._tracks is not None
    about = {"reference": result.genome.get("build")}
    if run := result._today:
        about |= {"fileDate": run["date"].replace("-", ""), "batchcheck_run": run["name"]}
    return records(result.calls), result._tracks.targets["chrom"].dropna().unique().tolist(), about


def _ruling_out(result: BatchResult) -> Callable[[Call], Bools]:
    """Return a test for the sound samples that read normal at a call, and would have shown it."""
    tracks = result._tracks
    assert tracks is not None
    samples, blind = result.samples.loc[tracks.samples], result.blind.to_numpy()
    sound = ((samples["status"] == "ok") & samples["hold"].isna()).to_numpy()

    def ruled_out(call: Call) -> Bools:
        first, last = map(tracks.targets.index.get_loc, (call["first_target"], call["last_target"]))
        inside = slice(first, last + 1)
        ratios, weights = np.exp(tracks.log_ratio[:, inside]), tracks.noise[:, inside] ** -2.0
        total = np.nansum(weights, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            mean, error = np.nansum(weights * ratios, axis=1) / total, total**-0.5
        found = sound & (abs(mean - 1) < NEAR_NORMAL) & ~tracks.fitted[:, inside].any(axis=1)
        if call["type"] == "duplication":  # a gain is harder to see than a loss
            found &= mean + Z_99 * GAIN * error < GAIN
        return found & ~blind[inside].all(axis=0)

    return ruled_out


def _header(
    chroms: Sequence[str], lengths: Mapping[str, int], about: Mapping[str, Any]
) -> list[str]:
    lines = ["##fileformat=VCFv4.2", f"##source=batchcheck {__version__}"]
    lines += [f"##{key}={_escaped(str(text), IN_HEADER)}" for key, text in about.items() if text]
    for chrom in chroms:
        length = f",length={lengths[chrom]}" if lengths.get(chrom) else ""
        lines.append(f"##contig=<ID={_escaped(chrom, IN_CHROM)}{length}>")
    meanings = {PASS: "All filters passed"} | FILTERS
    lines += [f'##FILTER=<ID={name},Description="{text}">' for name, text in meanings.items()]
    return [*lines, DEFINITIONS]


def calls_vcf(
    calls: list[Call],
    samples: Sequence[str],
    chroms: Sequence[str],
    lengths: Mapping[str, int] | None = None,
    about: Mapping[str, Any] | None = None,
    ruled_out: Callable[[Call], Bools] | None = None,
) -> str:
    """Return the calls that have coordinates, sorted by place in the order of ``chroms``.

    ``about`` holds lines for the header. ``ruled_out`` marks the samples that lack a given call.
    """
    order = {chrom: place for place, chrom in enumerate(chroms)}
    columns = {name: place for place, name in enumerate(samples)}
    located = [x for x in calls if None not in (x["chrom"], x["start"], x["end"])]
    # Two targets can lie at one place, so a sample can have the same event twice. Carriers with
    # other filters get a line of their own, so that FILTER is true of every call on a line.
    events: dict[tuple[int, int, int, str, str, str], list[Call]] = {}
    for call in located:
        place = (order[call["chrom"]], call["start"], call["end"])
        event = (*place, call["type"], call["first_target"], call.get("filter", PASS))
        events.setdefault(event, []).append(call)

    unplaced = {"batchcheck_calls_without_coordinates": len(calls) - len(located)}
    lines = _header(chroms, lengths or {}, {**(about or {}), **unplaced})
    lines.append("\t".join([*TITLES, *(_escaped(x, IN_SAMPLE) for x in samples)]))
    uses: Counter[str] = Counter()
    for (chrom, start, end, kind, _, filters), carriers in sorted(events.items()):
        # A VCF counts from 1 and gives the base before the event, which is the start in a BED.
        position = max(start, 1)
        end = max(end, position)
        allele, length = ("DEL", start - end) if kind == "deletion" else ("DUP", end - start)
        info = f"END={end};SVTYPE={allele};SVLEN={length};IMPRECISE"
        if genes := carriers[0]["genes"]:
            info += ";GENES=" + ",".join(_escaped(gene, IN_GENE) for gene in genes)
        absent = ruled_out(carriers[0]) if ruled_out else np.zeros(len(samples), dtype=bool)
        fields = [NO_CNV if sure else NO_CALL for sure in absent]
        given = {columns[call["sample"]]: _sample_field(call) for call in carriers}
        # Scout reads a missing CN as a huge negative number, but copes with a line that has none.
        keys = [key for key in KEYS if any(own[key] != "." for own in given.values())]
        for column, own in given.items():
            fields[column] = ":".join(own[key] for key in keys)
        name = f"{allele}_{_escaped(chroms[chrom], IN_GENE)}_{start + 1}_{end}"
        uses[name] += 1
        name += f".{uses[name]}" if uses[name] > 1 else ""
        quality = f"{10 * max(call['score'] for call in carriers):.0f}"  # the Phred scale
        site = (_escaped(chroms[chrom], IN_CHROM), str(position), name, "N", f"<{allele}>")
        lines.append("\t".join([*site, quality, filters, info, ":".join(keys), *fields]))
    return "\n".join(lines) + "\n"
