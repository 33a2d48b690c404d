"""Add to a result what only the reads can tell, and say which genome they are on."""

from dataclasses import replace

from batchcheck.command.inputs import Inputs
from batchcheck.files.genome import OTHER
from batchcheck.verdict.notices import Notice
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
    names = doubted["sample"].unique().tolist()
    notices = [Notice("low_mapq", names, doubted.to_dict("records"))] if names else []
    return replace(
        result,
        samples=result.samples.join(inputs.losses.totals.astype("Int64")),
        calls=calls,
        warnings=[notice.text() for notice in notices] + result.warnings,
        notices=notices + result.notices,
    )
