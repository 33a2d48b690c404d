"""Keep one run in a folder, or say that it holds none, and never touch a file that is not ours."""

import json
import os
import re
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from analysis_lib.errors import InputError
from batchcheck.files.digest import file_sha256

CHECKSUMS, INCOMPLETE = "batchcheck.sha256", "batchcheck.INCOMPLETE"
NOTICE = b"batchcheck was stopped while writing this folder, so files are missing. Run it again.\n"
LISTS = rb"sample\trank\treference(\tsample_file\treference_file)?\r?\n"
# Every file that any release writes, and how it begins. Labs have their own under these names.
BEGINNINGS = {
    "result.json": rb'\{\s*"schema": 1,\s*"verdict": "\w+",\s*"p_value"',
    "report.html": rb".*?<title>batchcheck",
    "samples.tsv": rb"name\tevidence\tgroup\tstatus\t",
    "references.tsv": LISTS,
    "references_xy.tsv": LISTS,
    "calls.tsv": rb"sample\tfirst_target\tlast_target\ttype\tscore\t",
    "calls.vcf": rb"##fileformat=VCFv4\.\d\n##source=batchcheck",
    "blind_spots.tsv": rb"target\tgene\tchrom\tstart\tend\tblind_in\s",
    "genes.tsv": rb"sample\tgene\tstatus\tcopy_number\tn_targets\tn_called\t",
    "bam_counts.tsv": rb"# Fragments counted by batchcheck",
    "counts.npz": rb"PK.{28}batchcheck",
    "batchcheck_mqc.json": rb'\{\s*"id": "batchcheck"',
    CHECKSUMS: rb"[0-9a-f]{64}  ",
    INCOMPLETE: rb"batchcheck was stopped",
}
# Each sample's files are known only by the list of checksums, so they go before it and come after.
OF_A_SAMPLE = re.compile(r"samples/[\w%+~.-]+\.(html|vcf)")
DRAFT = ".batchcheck-draft"


def _in_order(names: Collection[str]) -> list[str]:
    """Return the usual files, and the samples' among ``names``, in the order of their removal."""
    first, *others = BEGINNINGS
    return [first, *sorted(filter(OF_A_SAMPLE.fullmatch, set(names))), *others]


def check(folder: Path, names: Collection[str], inputs: Sequence[Path]) -> list[Path]:
    """Return an earlier run's files. Raise `InputError` if writing ``names`` would lose data."""
    nearest = next(x for x in (folder, *folder.absolute().parents) if os.path.lexists(x))
    if not nearest.is_dir():
        raise InputError(f"--out needs a folder, but {nearest} is a file.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"You have no permission to write to {nearest}. Use another --out.")
    recorded, earlier = _checksums(folder), []
    if os.path.lexists(inner := folder / "samples") and not inner.is_dir():
        raise InputError(f"{inner} is a file, where a folder is needed. Use another --out.")
    for name in _in_order([*names, *recorded]):
        path, wanted = folder / name, name in names or name in (CHECKSUMS, INCOMPLETE)
        if not os.path.lexists(path):
            continue
        if path.exists() and any(x.exists() and path.samefile(x) for x in inputs):
            if wanted:
                raise InputError(f"{path} is an input, and would be replaced. Use another --out.")
        elif name not in recorded and not _begins_as_ours(path):
            if wanted:
                raise InputError(
                    f"{path} is not an earlier result of batchcheck, and would be replaced. "
                    "Move it, or use another --out."
                )
        elif _was_edited(path, recorded.get(name)):
            raise InputError(
                f"{path} has been changed since batchcheck wrote it, and the changes would be "
                "lost. Move or delete it, or use another --out."
            )
        else:
            earlier.append(path)
    return earlier


def _begins_as_ours(path: Path) -> bool:
    if not path.is_file() or path.name not in BEGINNINGS:
        return False
    with path.open("rb") as stream:
        return bool(re.match(BEGINNINGS[path.name], stream.read(4096), re.DOTALL))


def _checksums(folder: Path) -> dict[str, str]:
    if not _begins_as_ours(folder / CHECKSUMS):
        return {}
    lines = (folder / CHECKSUMS).read_text("ascii", "replace").splitlines()
    return {line[66:]: line[:64] for line in lines}


def _was_edited(path: Path, checksum: str | None) -> bool:
    if checksum:
        return not path.is_file() or file_sha256(path) != checksum
    # Version 1.0 kept no checksums, but a column that someone added to its table shows.
    result = path.with_name("result.json")
    if path.name == "samples.tsv" and _begins_as_ours(result):
        with suppress(ValueError, LookupError), path.open(encoding="utf-8") as stream:
            fields = json.loads(result.read_bytes())["samples"][0]
            return not set(stream.readline().rstrip("\n").split("\t")) <= set(fields)
    return False


def replace_run(folder: Path, contents: Mapping[str, bytes], inputs: Sequence[Path]) -> None:
    """Put one run's files in place of another's.

    Nothing is removed until all the new files are on disk, and no new file appears until all the
    old are gone. In between, the folder holds `INCOMPLETE`. `result.json` goes first and comes
    last, so that it only ever stands beside its whole run.
    """
    sums = "".join(f"{sha256(data).hexdigest()}  {name}\n" for name, data in contents.items())
    contents = {CHECKSUMS: sums.encode(), **contents}
    paths = {name: folder / name for name in _in_order(contents)}
    drafts = {name: path.with_name(f".{path.name}{DRAFT}") for name, path in paths.items()}
    check(folder, contents, inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            try:
                for name, data in contents.items():
                    _write(drafts[name], data)
                earlier = check(folder, contents, inputs)
                _write(drafts[INCOMPLETE], NOTICE)
                drafts[INCOMPLETE].replace(folder / INCOMPLETE)
                for path in earlier:
                    if path.name != INCOMPLETE:
                        path.unlink()
                for name in reversed(paths):
                    if name in contents:
                        drafts[name].replace(folder / name)
                (folder / INCOMPLETE).unlink()
            finally:
                # Also those that a killed run left.
                for draft in [*drafts.values(), *folder.glob(f"samples/.*{DRAFT}")]:
                    draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    path.unlink(missing_ok=True)
    with path.open("xb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make runs that share a folder take turns, where the system has such locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have none
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
