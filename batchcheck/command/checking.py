"""From options to a result: the steps that ``run`` and ``validate`` share."""

from argparse import Namespace
from collections.abc import Callable
from datetime import date
from pathlib import Path

import pandas as pd

from batchcheck.command.inputs import Inputs, read_inputs, side_files, whole_panel
from batchcheck.command.normals import counting_like_normals, with_normals
from batchcheck.files.alignments.find import is_alignment
from batchcheck.files.digest import file_sha256
from batchcheck.verdict.check import check_batch
from batchcheck.verdict.provenance import Provenance, Run
from batchcheck.verdict.result import BatchResult


def named_files(options: Namespace) -> list[Path]:
    """Return the files and folders that the options name as inputs."""
    return [*options.counts, *side_files(options), *map(Path, options.normals)]


def read_batch(options: Namespace, say: Callable[[str], None]) -> tuple[Inputs, Inputs]:
    """Return the run's own inputs, and all of them with the stored normals."""
    own = read_inputs(counting_like_normals(options))
    say(own.summary)
    inputs = with_normals(own, options)
    if inputs.summary != own.summary:
        say(inputs.summary)
    return own, inputs


def today(options: Namespace) -> Run:
    """Name and date the run."""
    return Run(options.out.resolve().name if options.out else "new", date.today().isoformat())


def provenance_of(own: Inputs, inputs: Inputs, options: Namespace) -> Provenance:
    """Describe what `read_batch` returned."""
    return Provenance(
        today(options),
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


def check_counts(
    counts: pd.DataFrame, inputs: Inputs, provenance: Provenance, options: Namespace, progress: bool
) -> BatchResult:
    """Check the inputs' counts, or a spiked copy of them."""
    return check_batch(
        counts,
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
        progress=progress,
        genome=inputs.genome,
        provenance=provenance,
    )
