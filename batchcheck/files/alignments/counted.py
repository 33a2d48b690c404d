"""The file of ``batchcheck count``: tallies that a later run gathers into one batch.

It holds the fragments for either assay, with and without duplicates. The run chooses among them
for the whole batch, and so gets the very counts that the BAM files would have given it.
"""

import io
import json
import re
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck.files.alignments.filters import Filters
from batchcheck.files.alignments.fragments import Tally
from batchcheck.files.archive import read_arrays
from batchcheck.files.layouts.coverage import Names
from batchcheck.messages import listed

FORMAT = 1
PLACE = ["chrom", "start", "end"]
BEGINNING = re.compile(rb"PK.{28}tallies\.npy", re.DOTALL)
ARRAYS = ["counts", "piling", "slots", "n_long"]


@dataclass(frozen=True, eq=False)
class Counted:
    """Samples that were counted on one panel. The first four lists have an entry for each."""

    names: list[str]
    paths: list[Path]
    lengths: list[dict[str, int]]
    tallies: list[Tally]
    panel: pd.DataFrame
    filters: Filters
    notes: list[str]


def is_counted(path: Path) -> bool:
    """Tell by its content whether ``batchcheck count`` wrote a file."""
    try:
        if path.is_file():  # a look at a pipe would use it up
            with path.open("rb") as stream:
                return bool(BEGINNING.match(stream.read(64)))
    except OSError:  # the readers of coverage files explain it, or pass the file over
        pass
    return False


def refuse_unfinished(found: Sequence[Path], counted: Sequence[Path], skip: Names) -> None:
    """Refuse files that are named like those of ``batchcheck count``, and are empty or cut."""
    endings, whole = {path.suffix for path in counted}, set(counted)

    def is_unfinished(path: Path) -> bool:
        if path.suffix not in endings or path in whole or skip.cover(path):
            return False
        if not path.suffix:  # a README has no ending either
            return path.is_file() and not path.stat().st_size
        return not zipfile.is_zipfile(path)

    if unfinished := list(filter(is_unfinished, found)):
        raise InputError(
            f"Empty, cut short or missing: {listed(unfinished, 20, quote=False)}. Make each again "
            "with batchcheck count, or leave it out with --skip."
        )


def pack(counted: Counted) -> bytes:
    """Return a NumPy archive of the tallies, and of a JSON text that describes them."""
    about = {
        "format": FORMAT,
        "names": counted.names,
        "paths": [str(path.absolute()) for path in counted.paths],
        "lengths": counted.lengths,
        "panel": json.loads(counted.panel.to_json(orient="split")),
        "filters": asdict(counted.filters),
        "notes": counted.notes,
        "n_twins": [tally.n_twins for tally in counted.tallies],
    }
    arrays = {"tallies": np.frombuffer(json.dumps(about).encode(), np.uint8)}
    arrays |= {key: np.array([getattr(x, key) for x in counted.tallies]) for key in ARRAYS}
    archive = io.BytesIO()
    np.savez_compressed(archive, allow_pickle=False, **arrays)
    return archive.getvalue()


def _load(path: Path) -> Counted:
    try:
        text, *arrays = read_arrays(path, "tallies", *ARRAYS) or []
        about = json.loads(text.tobytes())
        if about["format"] == FORMAT:
            twins = about.get("n_twins", [0] * len(about["names"]))  # earlier releases had none
            return Counted(
                about["names"],
                list(map(Path, about["paths"])),
                about["lengths"],
                [
                    Tally(a, float(b), c, int(d), int(e))
                    for a, b, c, d, e in zip(*arrays, twins, strict=True)
                ],
                pd.DataFrame(**about["panel"]).rename_axis("amplicon"),
                Filters(**about["filters"]),
                about["notes"],
            )
    except (ValueError, TypeError, LookupError) as error:
        raise InputError(f"{path} is damaged. Make it again with batchcheck count.") from error
    raise InputError(f"{path} is from a later batchcheck. Update this one.")


def gather(paths: Sequence[Path], asked: Filters, skip: Names) -> Counted:
    """Join the files' samples, provided that all were counted in the same way."""
    left_out = [path.name for path in paths if path.name in skip]
    if not (paths := [path for path in paths if path.name not in skip]):
        raise InputError("--skip leaves no sample.")
    first = _load(paths[0])
    joined = Counted([], [], [], [], first.panel, _agreed(first.filters, asked, paths[0]), [])
    joined.notes.extend(f"Left out, as asked: {name!r}." for name in left_out)
    homes: dict[str, Path] = {}
    for path in paths:
        part = _load(path)
        if part.filters != first.filters or not part.panel[PLACE].equals(first.panel[PLACE]):
            other = "with other filters" if part.filters != first.filters else "on other targets"
            raise InputError(
                f"{path} was counted {other} than {paths[0]}. Give every job the same panel and "
                "options, and reads that are aligned to the same genome."
            )
        notes = part.notes + _annotate(joined.panel, part.panel, paths[0])
        joined.notes.extend(note for note in notes if note not in joined.notes)
        for i, name in enumerate(part.names):
            if name in skip:
                joined.notes.append(f"Left out, as asked: {name!r}.")
            elif name in homes:
                raise InputError(
                    f"{homes[name]} and {path} both hold the sample {name!r}. Give only one of "
                    "them or, if they are different samples, count them with --name-by-file."
                )
            else:
                homes[name] = path
                for key in ("names", "paths", "lengths", "tallies"):
                    getattr(joined, key).append(getattr(part, key)[i])
    if not homes:
        raise InputError("--skip leaves no sample.")
    return joined


def _annotate(panel: pd.DataFrame, other: pd.DataFrame, source: Path) -> list[str]:
    """Add what only another job knew of the same targets, such as the GC content of --fasta."""
    other = other.set_axis(panel.index)
    differing = [key for key in other if key in panel and not other[key].equals(panel[key])]
    for key in other.columns.difference(panel.columns):
        panel[key] = other[key]
    note = (
        f"The files of batchcheck count differ in their targets' {', '.join(differing)}. Those of "
        f"{source} were used, unless --panel gives them."
    )
    return [note] if differing else []


def _agreed(used: Filters, asked: Filters, path: Path) -> Filters:
    """Let the run choose the assay and the duplicates. The other filters have been applied."""
    changes = {key: x for key, x in asdict(asked).items() if x != getattr(Filters(), key)}
    for key in ("min_mapq", "exclude_flags"):
        if changes.get(key, getattr(used, key)) != getattr(used, key):
            raise InputError(
                f"{path} was counted with --{key.replace('_', '-')} {getattr(used, key)}. To "
                "change that, give the option to batchcheck count."
            )
    return replace(used, **changes)
