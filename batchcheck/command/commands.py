"""What each command does. Standard output holds the result; all else goes to standard error."""

import io
import sys
from argparse import Namespace
from contextlib import redirect_stderr

from analysis_lib.errors import InputError, MissingExtraError
from batchcheck.command import stored
from batchcheck.command.checking import check_counts, named_files, provenance_of, read_batch, today
from batchcheck.command.count import count_to_file
from batchcheck.command.inputs import BAM_COUNTS, Inputs
from batchcheck.command.scores import score_report
from batchcheck.counts.simulate import simulate_batch
from batchcheck.messages import Note
from batchcheck.report import outputs, text
from batchcheck.report.outputs.tables import counts_table
from batchcheck.report.summary import on_hold, to_repeat
from batchcheck.threads import at_most
from batchcheck.verdict.check import check_batch
from batchcheck.verdict.provenance import Provenance
from batchcheck.verdict.result import BatchResult

DONE, BAD_INPUT, HETEROGENEOUS, MISFIT, REPEAT, ALARM = 0, 2, 3, 3, 3, 3
SIMULATED = "These data are simulated: sim01 to sim12 come from one lot, the rest from another."


def perform(options: Namespace) -> int:
    """Run the chosen command, and explain any error that the user can mend."""
    commands = {"run": run, "validate": validate, "count": count, "scores": scores, "demo": demo}
    try:
        with (
            at_most(options.threads),
            redirect_stderr(io.StringIO() if options.quiet else sys.stderr),
        ):
            return commands[options.command](options)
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
        outputs.check_destination(options.out, named_files(options), [stored.STORED_COUNTS])
    own, inputs = read_batch(options, say)
    provenance = provenance_of(own, inputs, options)
    result = check_counts(inputs.counts, inputs, provenance, options, progress=sys.stderr.isatty())
    if line := text.genome_line(result):
        say(line)
    more = {}
    if own.counting and options.out:
        more[BAM_COUNTS] = counts_table(own.counts, own.panel, own.counting)
    _deliver(result, inputs, options, more)
    return _status(result, options)


def validate(options: Namespace) -> int:
    """Measure what `run` would find in a lab's files."""
    from batchcheck.command.validate import validate_to_folder  # the other commands need not wait

    report, unspiked = validate_to_folder(options, say)
    print(report, end="")
    return _status(unspiked, options)


def _status(result: BatchResult, options: Namespace) -> int:
    if options.fail_on_heterogeneous and result.verdict == "heterogeneous":
        return HETEROGENEOUS
    if options.fail_on_repeat and (len(to_repeat(result)) or len(on_hold(result))):
        return REPEAT
    return MISFIT if options.fail_on_misfit and not result.samples["fits"].all() else DONE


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
        today(options), notes=[Note(SIMULATED, on_a_page="The data are simulated.")]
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
