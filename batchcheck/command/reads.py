"""Add to a result what only the reads can tell, and say which genome they are on."""

from dataclasses import replace

from batchcheck.command.inputs import Inputs
from batchcheck.files.genome import OTHER
from batchcheck.messages import listed
from batchcheck.verdict.result import BatchResult

SOURCES = {"reads": "by the BAM or CRAM header", "stated": "as stated", "targets": "by the targets"}


def genome_line(result: BatchResult) -> str:
    """Say which build was used, or that none is known where it could matter."""
    if build := result.genome["build"]:
        named = "none of the human builds" if build == OTHER else build
        return f"Genome: {named}, {SOURCES[result.genome['source']]}."
    has_sex = result.samples["sex"].notna().any()
    return "Genome: the targets do not tell the build. --genome states it." if has_sex else ""


def with_losses(result: BatchResult, inputs: Inputs) -> BatchResult:
    """Give each sample's dropped fragments, and mark and warn of the calls that those explain."""
    if inputs.losses is None:
        return result
    calls = result.calls.assign(low_mapq=inputs.losses.explain(result.calls, inputs.counts))
    doubted = calls[calls["low_mapq"]]
    warnings = []
    if len(doubted):
        cases = [
            f"the {call['type']} of {listed(call['genes'] or [call['first_target']], 3, False)} "
            f"in {call['sample']}"
            for call in doubted.to_dict("records")
        ]
        warnings.append(
            f"Probably false: {listed(cases, 10, False)}. The reads are there, but the samples "
            "differ in their mapping quality, as when only some were aligned to a genome with "
            "alternate contigs. Align all samples alike, or compare with --min-mapq 0."
        )
    samples = result.samples.join(inputs.losses.totals.astype("Int64"))
    return replace(result, samples=samples, calls=calls, warnings=warnings + result.warnings)
