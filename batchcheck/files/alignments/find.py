"""Pick the BAM and CRAM files among the inputs."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from batchcheck.files.batch.folder import expanded, natural

ENDINGS = (".bam", ".cram")
# Hidden folders and Nextflow's work folder hold earlier steps' copies of the same samples.
PASSED_OVER = re.compile(r"\..*|__MACOSX|work")


def is_alignment(path: Path) -> bool:
    """Tell whether a file is named as a BAM or a CRAM is."""
    return path.suffix.lower() in ENDINGS


def find_alignments(
    paths: Sequence[Path], wanted: Callable[[Path], bool] = is_alignment
) -> list[Path]:
    """Return each BAM or CRAM, or other ``wanted`` file, that the paths stand for, once."""
    found: dict[str, Path] = {}
    for given in paths:
        for path in expanded(given):
            files = sorted(_below(path), key=natural) if os.path.isdir(path) else [path]
            for file in filter(wanted, files):
                found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def _below(top: Path) -> Iterator[Path]:
    seen = {str(above) for above in top.resolve().parents}
    for folder, inner, names in os.walk(top, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            inner.clear()
            continue
        seen.add(real)
        inner[:] = [name for name in inner if not PASSED_OVER.fullmatch(name)]
        yield from (Path(folder, name) for name in names if not name.startswith("."))
