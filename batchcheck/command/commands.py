"""What each command does. Standard output holds the result; all else goes to standard error."""

import io
import sys
from argparse import Namespace
from contextlib import redirect_stderr
from datetime import date
from pathlib import Path

from analysis_lib.errors import InputError, MissingExtraError
from batchcheck.command import stored
from batchcheck.command.count import count_to_file
from batchcheck.command.inputs import BAM_COUNTS, Inputs, read_inputs, side_files, whole_panel
from batchcheck.command.normals import counting_like_normals, with_normals
from batchcheck.command.scores import score_report
from batchcheck.counts.simulate import simulate_batch
from batchcheck.files.alignments.find import is_alignment
from batchcheck.files.digest import file_sha256
from batchcheck.messages import Note
from batchcheck.report import outputs, text
from batchcheck.report.outputs.tables import counts_table
from batchcheck.report.summary import on_hold, to_repeat
from batchcheck.threads import at_most
from batchcheck.verdict.check import check_batch
from batchcheck.verdict.provenance import Provenance, Run
from batchcheck.verdict.result import BatchResult

DONE, BAD_INPUT, HETEROGENEOUS, MISFIT, REPEAT, ALARM = 0, 2, 3, 3, 3, 3
SIMULATED = "These data are simulated: sim01 to sim12 come from one lot, the rest from another."


def perform(options: Namespace) -> int:
    """Run the chosen command, and explain any error that the user can mend."""
    command = {"run": run, "count": count, "scores": scores, "demo": demo}[options.command]
    try:
        with (
            at_most(options.threads),
            redirect_stderr(io.StringIO() if options.quiet else sys.stderr),
        ):
            return command(options)
    except BrokenPipeError:
        raise
    except (InputError, MissingExtraError, OSError) as error:
        say(f"batchcheck: error: {error}")
        return BAD_INPUT


def say(message: str) -> None:
    """Print to standard error."""
    print(text.printable(message), file=sys.stderr)


def run(options: Namespace) -> int:
    """Check a lab's files."""
    if options.out:  # before counting, which can take an hour
        named = [*options.counts, *side_files(options), *map(Path, options.normals)]
        outputs.check_destination(options.out, named, [stored.STORED_COUNTS])
    own = read_inputs(counting_like_normals(options))
    say(own.summary)
    inputs = with_normals(own, options)
    if inputs.summary != own.summary:
        say(inputs.summary)
    result = check_batch(
        inputs.counts,
        inputs.panel,
        options.method,
        options.model,
        options.reference,
        options.seed,
        normals=inputs.normals,
        metadata=inputs.sheet,
        min_effect=options.min_effect,
        n_bootstrap=options.bootstrap,
        family=options.family,
        estimator=options.estimator,
        progress=True,
        genome=inputs.genome,
        provenance=_provenance(own, inputs, options),
    )
    if line := text.genome_line(result):
        say(line)
    more = {}
    if own.counting and options.out:
        more[BAM_COUNTS] = counts_table(own.counts, own.panel, own.counting)
    _deliver(result, inputs, options, more)
    if options.fail_on_heterogeneous and result.verdict == "heterogeneous":
        return HETEROGENEOUS
    if options.fail_on_repeat and (len(to_repeat(result)) or len(on_hold(result))):
        return REPEAT
    return MISFIT if options.fail_on_misfit and not result.samples["fits"].all() else DONE


def _today(options: Namespace) -> Run:
    return Run(options.out.resolve().name if options.out else "new", date.today().isoformat())


def _provenance(own: Inputs, inputs: Inputs, options: Namespace) -> Provenance:
    """Describe the run's ``own`` inputs, and all the ``inputs`` with the stored normals."""
    return Provenance(
        _today(options),
        inputs.origins,
        [{"name": path.name, "sha256": _checksum(path)} for path in inputs.files],
        own.counting,
        inputs.losses,
        inputs.notes,
        whole_panel(own, inputs, options.panel),
    )


def _checksum(path: Path) -> str | None:
    # A pipe has been drained, and hashing a BAM file would take longer than counting it.
    return file_sha256(path) if path.is_file() and not is_alignment(path) else None


def count(options: Namespace) -> int:
    """Count BAM files, for a later run to gather."""
    say(count_to_file(options))
    return DONE


def scores(options: Namespace) -> int:
    """Test a column of scores."""
    report, is_alarm = score_report(options, say)
    print(report, end="")
    return ALARM if options.fail_on_alarm and is_alarm else DONE


def demo(options: Namespace) -> int:
    """Check a simulated batch."""
    say("Checking a simulated batch that mixes two reagent lots.")
    batch = simulate_batch(lots=(12, 8), seed=0)
    provenance = Provenance(
        _today(options), notes=[Note(SIMULATED, on_a_page="The data are simulated.")]
    )
    result = check_batch(batch.counts, batch.panel, provenance=provenance)
    _deliver(result, Inputs(batch.counts, batch.panel), options, {})
    return DONE


def _deliver(
    result: BatchResult, inputs: Inputs, options: Namespace, more: dict[str, bytes]
) -> None:
    if options.out:
        more = more | {stored.STORED_COUNTS: stored.pack(inputs, result)}
        outputs.write_outputs(result, options.out, inputs.files, inputs.sources, more)
    print(outputs.as_json(result.to_dict()) if options.json else f"{result}\n", end="", flush=True)
    if options.out:
        say(f"Report: {options.out / 'report.html'}")
    elif not options.json:
        say("To get the report, the calls and the references as files, add --out FOLDER.")
