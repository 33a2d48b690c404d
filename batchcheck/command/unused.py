"""Name the options that the kind of input leaves without effect."""

from argparse import Namespace

from batchcheck.command.parser import EXCLUDED_FLAGS, MIN_MAPQ

# Each option, with its default.
FOR_COVERAGE: dict[str, object] = {"orientation": None, "sheet": None, "keep": []}
FOR_ALIGNMENTS: dict[str, object] = {"name_by_file": False}
FOR_READS: dict[str, object] = {
    "assay": "auto",
    "duplicates": "auto",
    "min_mapq": MIN_MAPQ,
    "exclude_flags": EXCLUDED_FLAGS,
}
UNUSED = {
    "coverage files or a table of counts": FOR_READS | FOR_ALIGNMENTS,
    "files of batchcheck count": FOR_COVERAGE | FOR_ALIGNMENTS,
    "BAM or CRAM files": FOR_COVERAGE,
}
COVERAGE, COUNTED, ALIGNMENTS = UNUSED


def unused_options(options: Namespace, kind: str) -> list[str]:
    """Return a note on the options that were given, and do not apply to this kind of input."""
    given = [key for key, default in UNUSED[kind].items() if getattr(options, key) != default]
    flags = ", ".join(f"--{key.replace('_', '-')}" for key in given)
    return [f"Not used, as the inputs are {kind}: {flags}."] if given else []
