"""Keep one validation in a folder, and replace no file but those of an earlier validation."""

import os
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path

from analysis_lib.errors import InputError
from batchcheck.files.digest import file_sha256
from batchcheck.report.outputs import folder as run_folder
from batchcheck.validation.outputs import FILE_NAMES, PAGE

CHECKSUMS = "validation.sha256"
OF_A_RUN = ("result.json", "counts.npz", run_folder.CHECKSUMS, run_folder.INCOMPLETE)


def check_destination(folder: Path, inputs: Sequence[Path]) -> None:
    """Raise `InputError` if a validation cannot go into ``folder`` without harm."""
    if any(os.path.lexists(folder / name) for name in OF_A_RUN):
        raise InputError(f"{folder} holds the results of batchcheck run. Use another --out.")
    run_folder.check(folder, (), inputs)
    recorded = _recorded(folder)
    # In a folder of counts, the tables would be read as counts the next time.
    for path in (folder, *(folder / name for name in (*FILE_NAMES, CHECKSUMS))):
        if path.exists() and any(x.exists() and path.samefile(x) for x in inputs):
            raise InputError(f"{path} is an input. Use another --out.")
    for path in (folder / name for name in FILE_NAMES if os.path.lexists(folder / name)):
        if not path.is_file() or f"{file_sha256(path)}  {path.name}" not in recorded:
            raise InputError(
                f"{path} is not as batchcheck validate wrote it, and would be replaced. Move it, "
                "or use another --out."
            )


def _recorded(folder: Path) -> list[str]:
    path = folder / CHECKSUMS
    lines = path.read_text("ascii", "replace").splitlines() if path.exists() else []
    if not all(line[66:] in FILE_NAMES for line in lines):
        raise InputError(f"{path} is not from batchcheck validate. Move it, or use another --out.")
    return lines


def write_validation(folder: Path, contents: Mapping[str, bytes], inputs: Sequence[Path]) -> None:
    """Put one validation's files in place of another's.

    The page goes first and comes last, so that it only ever stands beside its own tables.
    """
    sums = "".join(f"{sha256(data).hexdigest()}  {name}\n" for name, data in contents.items())
    files = {CHECKSUMS: sums.encode(), **contents}
    drafts = {name: folder / f".{name}{run_folder.DRAFT}" for name in files}
    check_destination(folder, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for name, data in files.items():
            drafts[name].unlink(missing_ok=True)
            drafts[name].write_bytes(data)
        for name in FILE_NAMES:
            (folder / name).unlink(missing_ok=True)
        for name in sorted(files, key=lambda name: name == PAGE):
            drafts[name].replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
