"""``batchcheck count``: count some BAM files in a job of their own."""

import os
from argparse import Namespace

from analysis_lib.errors import InputError
from batchcheck.command.inputs import alignment_counter, filters_of
from batchcheck.files.alignments import counted
from batchcheck.files.alignments.find import find_alignments
from batchcheck.messages import counted as number_of


def count_to_file(options: Namespace) -> str:
    """Count, write the file, and say what it holds."""
    out = options.out
    if os.path.lexists(out) and not counted.is_counted(out):
        raise InputError(
            f"{out} exists, and is not a file of batchcheck count. Move it, or use another --out."
        )
    for given in options.counts:
        if not find_alignments([given]):
            raise InputError(f"{given} is no BAM or CRAM file, and no folder that holds one.")
    # A job that is killed must leave no file that a workflow could take for its result.
    draft = out.with_name(f".{out.name}.{os.getpid()}.batchcheck-draft")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()  # fail before the count, and not after it
        found, _ = alignment_counter().tally_alignments(
            find_alignments(options.counts),
            options.panel,
            filters_of(options),
            fasta=options.fasta,
            name_by_file=options.name_by_file,
            progress=True,
        )
        draft.write_bytes(counted.pack(found))
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    size = f"{number_of(len(found.names), 'sample')} on {number_of(len(found.panel), 'target')}"
    return "\n".join([*found.notes, f"Counted {size} into {out}."])
