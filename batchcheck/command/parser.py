"""The arguments of the ``batchcheck`` command.

The choices and defaults are repeated here, and a test holds them to the library's. Importing them
would load Numba and pandas before ``--help`` could answer.
"""

import argparse
import runpy
from importlib.util import find_spec
from pathlib import Path

METHODS = ("combined", "paper")
MODELS = ("auto", "gene", "state-space")
SUMMARIES = ("median", "mean")
ESTIMATORS = ("numerical", "ti", "particle", "guided")
FAMILIES = ("gaussian", "laplace", "student-t", "hypsecant", "gennorm")
ORIENTATIONS = ("samples-in-columns", "samples-in-rows")
REPLICATES, MIN_MAPQ, EXCLUDED_FLAGS = 1000, 20, 0xB04

DEFAULT = " (default: %(default)s)"
STATUS = "Exit status: 0 done, 2 bad input, 3 if a --fail-on option applies."
EXAMPLES = f"""examples:
  batchcheck run *.bam --panel targets.bed --out march
  batchcheck run counts.csv --metadata sheet.csv --out march
  batchcheck run new.bam --panel targets.bed --normals march --out new

{STATUS}"""


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all the commands."""
    parser = argparse.ArgumentParser(
        prog="batchcheck",
        description="Check a batch of sequenced samples: which to repeat, which copy-number "
        "variants (CNVs) to review, and whether lots, sites or sample types are mixed in it.",
        epilog=f"'batchcheck run --help' lists the options. {STATUS}",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"batchcheck {_version()}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    parser.set_defaults(threads=None, quiet=False)
    run, validate, count, scores, demo = (
        commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for name, purpose in (
            ("run", "Check a batch and call its CNVs, from BAM files or read counts."),
            ("validate", "Measure which CNVs run would find, on your own panel and samples."),
            ("count", "Count BAM files in a job of their own, for a later run to gather."),
            (
                "scores",
                "Test one score for each sample: for two groups, for being worse, or for drift.",
            ),
            ("demo", "Try it on a simulated batch that mixes two reagent lots."),
        )
    )
    run.usage = "%(prog)s FILES... [--panel FILE] [--out FOLDER] [options]"
    run.formatter_class, run.epilog = argparse.RawDescriptionHelpFormatter, EXAMPLES
    validate.usage = "%(prog)s FILES... [--known FILE] --out FOLDER [the options of run]"
    for command, add_results in ((run, _add_results), (validate, _add_validation)):
        _add_inputs(command)
        results = command.add_argument_group("results")
        add_results(results)
        _add_failures(results)
        _add_counting(command)
        _add_reading(command)
        _add_method(command)
        _add_job(command)
    _add_count(count)
    _add_scores(scores)
    _add_results(demo)
    return parser


def _version() -> str:
    spec = find_spec("analysis_lib")  # finds the package without loading it
    path = Path(str(spec and spec.origin)).with_name("version.py")
    return runpy.run_path(str(path))["__version__"]


def _add_inputs(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("your files").add_argument
    add(
        "counts",
        nargs="+",
        type=Path,
        metavar="FILES",
        help="BAM or CRAM files, coverage files, a table of read counts, or folders of these",
    )
    add(
        "--panel",
        type=Path,
        metavar="FILE",
        help="the targets and their genes, as a BED file, interval list, manifest or table; "
        "needed for BAM and CRAM",
    )
    add(
        "--metadata",
        type=Path,
        metavar="FILE",
        help="a sample sheet. Its columns family, patient, status (normal or tumour) and sex limit "
        "which samples are compared. Others, such as lot, are tried as causes of a mixed batch",
    )
    add(
        "--ped",
        type=Path,
        metavar="FILE",
        help="a pedigree, so that no sample is compared with a relative who may share its CNV",
    )
    add(
        "--genome",
        metavar="BUILD",
        help="GRCh37, GRCh38, T2T-CHM13 or other. It says which parts of X and Y men have twice "
        "(default: tell from the BAM files or the targets)",
    )
    add(
        "--normals",
        action="append",
        default=[],
        metavar="NAMES|FILE|FOLDER",
        help="compare only with these normal samples: names with commas between them, a file of "
        "names, or the --out folder of an earlier run. Repeat it to add more",
    )


def _add_results(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--out", type=Path, metavar="FOLDER", help="write the report, calls and tables here")
    add("--json", action="store_true", help="print the result as JSON, for other programs")


def _add_validation(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--out", type=Path, required=True, metavar="FOLDER", help="write the page and tables here")
    add(
        "--known",
        type=Path,
        metavar="FILE",
        help="a sheet of confirmed results, with rows such as 'S1, BRCA1 exons 3-5 del' and "
        "'S2, negative' under a header",
    )
    add(
        "--rounds",
        type=_positive,
        metavar="N",
        help="how many spiked copies of the batch to check (default: 56, or 16 for a large panel)",
    )
    add("--json", action="store_true", help="print the findings as JSON, for other programs")


def _add_failures(group: argparse._ActionsContainer) -> None:
    for flag, when in (
        ("--fail-on-heterogeneous", "the batch is mixed"),
        ("--fail-on-repeat", "a new sample failed, is damaged, is too shallow or is on hold"),
        (
            "--fail-on-misfit",
            "a sample has enough reads, but is unlike any it may be compared with",
        ),
    ):
        group.add_argument(flag, action="store_true", help=f"exit with status 3 if {when}")


def _add_job(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("in a pipeline").add_argument
    add("--threads", type=_positive, metavar="N", help="use at most N cores (default: all)")
    add("--quiet", action="store_true", help="print nothing but errors on standard error")


def _add_count(count: argparse.ArgumentParser) -> None:
    add = count.add_argument
    add("counts", nargs="+", type=Path, metavar="BAM", help="BAM or CRAM files, or their folders")
    add("--panel", type=Path, required=True, metavar="FILE", help="the targets, as for run")
    add("--out", type=Path, required=True, metavar="FILE", help="the file to write, such as S1.npz")
    _add_counting(count)
    _add_job(count)


def _add_counting(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("counting BAM and CRAM files").add_argument
    add(
        "--assay",
        choices=("auto", "amplicon", "capture"),
        default="auto",
        help="how the library was made (default: tell from where the reads start)",
    )
    add(
        "--duplicates",
        choices=("auto", "keep", "drop"),
        default="auto",
        help="whether reads marked as duplicates count (default: only in an amplicon assay)",
    )
    add(
        "--min-mapq",
        type=int,
        default=MIN_MAPQ,
        metavar="Q",
        help="the lowest mapping quality that counts" + DEFAULT,
    )
    add(
        "--exclude-flags",
        type=_flags,
        default=EXCLUDED_FLAGS,
        metavar="FLAGS",
        help=f"leave out reads with any of these SAM flags (default: {EXCLUDED_FLAGS:#x}, which is "
        "unmapped, secondary, supplementary or failed)",
    )
    add("--fasta", type=Path, metavar="FILE", help="the genome: check it, and correct GC bias")
    add(
        "--name-by-file",
        action="store_true",
        help="name each sample after its file, and not by its read group",
    )


def _add_reading(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("if the files are misread").add_argument
    add(
        "--format",
        metavar="TOOL",
        help="the kind of file, such as bam, matrix, mosdepth or cnvkit; an unknown one lists all",
    )
    add("--orientation", choices=ORIENTATIONS, help="where a table of counts has its samples")
    add("--sheet", metavar="TITLE", help="the sheet of an Excel workbook that holds the counts")
    for flag, purpose in (("--keep", "read as samples anyway"), ("--skip", "leave out")):
        about = f"samples, columns or files to {purpose}, with commas between them"
        add(flag, type=split_names, action="extend", default=[], metavar="NAMES", help=about)


def _add_method(run: argparse.ArgumentParser) -> None:
    group = run.add_argument_group("statistics (the defaults suit routine use)")
    add = group.add_argument
    add(
        "--min-effect",
        type=float,
        metavar="RATIO",
        help="call the batch mixed only if a sample is this many times as noisy against another "
        "group as against its own",
    )
    add(
        "--method",
        choices=METHODS,
        default="combined",
        help="how to look for groups: by the samples' pattern of coverage (combined, the default), "
        "or by the published test of their evidence (paper). The evidence finds bad samples, but "
        "two lots of equal size have the same evidence, and only their pattern parts them",
    )
    add(
        "--model",
        choices=MODELS,
        default="auto",
        help="gene gives each gene one copy number, and state-space lets it change within a gene"
        + DEFAULT,
    )
    add(
        "--reference",
        choices=SUMMARIES,
        default="median",
        help="how --method paper averages the other samples into a reference" + DEFAULT,
    )
    add(
        "--estimator",
        choices=ESTIMATORS,
        default="numerical",
        help="how --method paper computes that score; all but numerical are slow" + DEFAULT,
    )
    _add_test(group)


def _add_test(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add(
        "--family",
        choices=FAMILIES,
        default="gaussian",
        help="the shape of the curve that the published test fits to the scores" + DEFAULT,
    )
    add(
        "--bootstrap",
        type=int,
        metavar="B",
        help=f"how many batches to simulate for the p-value (default: up to {REPLICATES})",
    )
    add("--seed", type=int, default=0, metavar="S", help="the seed of all that is random" + DEFAULT)


def _add_scores(scores: argparse.ArgumentParser) -> None:
    add = scores.add_argument
    add("file", type=Path, metavar="FILE", help="a table with a row for each sample")
    add("--column", metavar="NAME", help="the column of scores, such as log likelihoods")
    add(
        "--baseline",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="scores of clean samples: ask if the batch, or part of it, is lower than those. "
        "Repeat it for each earlier batch: three or more allow for the way that batches differ",
    )
    add("--baseline-batch", metavar="COLUMN", help="the baseline's column of each score's batch")
    add(
        "--alternative",
        choices=("less", "two-sided"),
        help="whether higher scores than the baseline's are an alarm too (default: less, so no)",
    )
    add("--order", metavar="COLUMN", help="a column of dates or numbers: also test for drift")
    add(
        "--date-order",
        choices=("dmy", "mdy", "ymd", "my", "number"),
        help="the order of day, month and year in that column, if it is in doubt",
    )
    add("--fail-on-alarm", action="store_true", help="exit with status 3 if anything is wrong")
    add("--json", action="store_true", help="print the result as JSON, for other programs")
    add(
        "--as-published",
        action="store_true",
        help="fit as the published test did, faults included, to reproduce its numbers",
    )
    _add_test(scores)
    scores.set_defaults(bootstrap=REPLICATES)


def split_names(text: str) -> list[str]:
    """Return the names between commas."""
    return [name.strip() for name in text.split(",") if name.strip()]


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def _flags(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise argparse.ArgumentTypeError("give a number, such as 2820 or 0xB04") from None
