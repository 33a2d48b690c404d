"""Keep each file's counts in the folder of ``--out``, under a digest of all that they depend on."""

import hashlib
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from batchcheck.files.alignments import fragments
from batchcheck.files.alignments.filters import Filters
from batchcheck.files.alignments.fragments import Places, Tally
from batchcheck.files.archive import read_arrays

FOLDER = ".batchcheck-counted"


def entry_name(path: Path, places: Places, filters: Filters) -> str:
    """Name the counts of this file as it is now, on these targets, by these rules."""
    status = path.stat()
    # A copy can keep another file's size and date. Only the system sets the time of the change.
    state = (path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    digest = hashlib.sha256(repr((state, filters.min_mapq, filters.exclude_flags)).encode())
    digest.update(Path(fragments.__file__).read_bytes())  # a later release may count otherwise
    digest.update(np.array(places).tobytes())
    return f"{digest.hexdigest()}.npz"


def load(out: Path, name: str) -> Tally | None:
    """Return the counts kept under a name, or None if they are absent or damaged."""
    arrays = read_arrays(out / FOLDER / name, *(field.name for field in fields(Tally)))
    if arrays is None:
        return None
    counts, piling, slots, n_long, n_twins = arrays
    return Tally(counts, float(piling), slots, int(n_long), int(n_twins))


def save(out: Path, name: str, tally: Tally) -> None:
    """Keep one file's counts at once, so that a run that is stopped later does not lose them."""
    (out / FOLDER).mkdir(parents=True, exist_ok=True)
    np.savez(out / FOLDER / name, **vars(tally))


def forget_all_but(out: Path, names: Collection[str]) -> None:
    """Remove the counts of other files, targets and filters."""
    for path in (out / FOLDER).glob("*.npz"):
        if path.name not in names and re.fullmatch(r"[0-9a-f]{64}", path.stem):
            with suppress(OSError):
                path.unlink()
