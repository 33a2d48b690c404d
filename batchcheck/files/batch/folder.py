"""Pick one coverage file for each sample among all that a pipeline leaves behind."""

import glob
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from analysis_lib.errors import InputError
from batchcheck.files.batch.join import LEAST_SHARED
from batchcheck.files.cells import workbook
from batchcheck.files.cells.content import UnrelatedFileError, decode, read_bytes
from batchcheck.files.layouts.coverage import Coverage, ending
from batchcheck.files.layouts.targets import identities
from batchcheck.files.limits import enforce

# Not worth opening: reads, reports, sample sheets and backups.
OTHER_FILES = re.compile(
    r"^(\.|~\$|samples\.tsv$|copy of )| \(?copy\)?\."
    r"|(\.(bam|bai|cram|crai|sam|csi|tbi|f(ast)?[aq]|vcf|bcf|json|html?|pdf|png|jpe?g|svg|md|log"
    r"|ya?ml|xml|py|r|sh|ipynb|docx?|pptx?|zip|tar|npz|pkl|md5|sha256|summary|bak|old|orig|backup"
    r"|tmp|(cnn|gz|bed|txt|[ct]sv|hdf5)\.\d+|(summary|dist)\.txt)|~)(\.gz)?$",
    re.I,
)
OTHER_FOLDERS = re.compile(r"\..*|__MACOSX|work|(.*[\W_])?(old|bak|backups?)", re.I)
# A matrix this many times smaller than the main one, on other rows, is some other table.
MUCH_SMALLER = 5


def find_files(paths: Sequence[Path], skipped: list[Path]) -> dict[Path, bool]:
    """Return each file that the paths stand for once, and whether it was named outright."""
    found: dict[str, tuple[Path, bool]] = {}
    for given in paths:
        for path in expanded(given):
            is_folder = os.path.isdir(path)
            for file in _walk(path, skipped) if is_folder else [path]:
                real = os.path.realpath(file) if os.path.exists(file) else str(file)
                if real in found:
                    skipped.append(file)
                found.setdefault(real, (file, not is_folder))
    return dict(found.values())


def expanded(given: Path) -> list[Path]:
    """Return the paths that fit a pattern, which a Windows shell leaves to the program."""
    matches = [] if os.path.exists(given) or "*" not in str(given) else glob.glob(str(given))
    return sorted(map(Path, matches), key=natural) or [given]


def _walk(top: Path, skipped: list[Path]) -> Iterator[Path]:
    waiting, visited, count = [top], set(), 0
    while waiting:
        folder = waiting.pop()
        # A link back to a folder above would otherwise bring in all that lies beside the top.
        if (real := folder.resolve()) in visited or real in top.resolve().parents:
            continue
        visited.add(real)
        try:
            entries = sorted(folder.iterdir(), key=natural)
        except OSError as error:
            raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
        enforce(str(top), "files", count := count + len(entries))
        below = [x for x in entries if os.path.isdir(x) and not OTHER_FOLDERS.fullmatch(x.name)]
        waiting += reversed(below)
        skipped += [x for x in entries if not os.path.isfile(x) and x not in below]
        yield from filter(os.path.isfile, entries)


def natural(path: Path) -> str:
    """Put 'S2' before 'S10'."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)) + "/" + path.name


def select(
    read: list[Coverage], faults: dict[Path, InputError], named: dict[Path, bool]
) -> list[Coverage]:
    """Keep the batch's own files. A faulty file of the batch is an error."""
    # Counts that an earlier run stored give way to any other batch, but not to a sample sheet.
    stored = [each for each in read if each.is_stored and not named[each.path]]
    if stored and any(
        MUCH_SMALLER * len(x.targets) > len(stored[0].targets) for x in read if x not in stored
    ):
        read = [each for each in read if each not in stored]
    # One sample's file can be smaller than the sample sheet, so files of a kind count together.
    weight: Counter[tuple[str, str, int]] = Counter()
    for each in read:
        weight[each.format, ending(each.path), len(each.targets)] += each.values.size

    def size(each: Coverage) -> int:
        return weight[each.format, ending(each.path), len(each.targets)]

    def rank(each: Coverage) -> tuple[bool, int]:
        lone_bed = ending(each.path) == ".bed" and size(each) == len(each.values)
        return each.format != "matrix" and not lone_bed, size(each)

    main = max(read, key=rank)
    if len(read) == 1 and not faults:
        return read
    samples = {name for each in read if each.format == main.format for name in each.samples}

    def belongs(each: Coverage) -> bool:
        alike = ending(each.path) == ending(main.path)
        if not alike and ending(each.path) == ".bed":
            return False  # The panel, with scores.
        is_like = each.format != "matrix" or (each.has_file_name and each.offers == main.offers)
        if each.format == main.format and is_like and (alike or each.targets is main.targets):
            return True
        # Another tool's view of the same samples, or a summary.
        is_extra = each.format == "matrix" or samples.issuperset(each.samples)
        if each.format != main.format and not alike and is_extra and not named[each.path]:
            return False
        comparable = MUCH_SMALLER * size(each) > size(main) or len(each.samples) == 1
        if alike and comparable and MUCH_SMALLER * len(each.targets) > len(main.targets):
            return True
        shared = identities(main.targets).isin(identities(each.targets)).mean()
        return bool(
            shared >= LEAST_SHARED or (shared and (named[each.path] or len(each.samples) > 1))
        )

    for path, error in faults.items():
        alike = ending(path) == ending(main.path)
        if not isinstance(error, UnrelatedFileError):
            if _resembles(path, main):
                raise error
        elif alike and (ending(path).count(".") > 1 or _is_failed_job(path, main)):
            raise error  # An empty 'S3.regions.bed.gz' is a job that failed.
        if (alike or named[path]) and _is_unfinished(path, main, alike):
            raise InputError(
                f"{path} is empty or cut short. Copy or make it again, or leave it out with --skip."
            )
    return [each for each in read if belongs(each)]


def _is_failed_job(path: Path, main: Coverage) -> bool:
    """Tell whether a file is named as one sample's, and ends before its first target."""
    shapes = {re.sub(r"\d+", "0", each.name) for each in (path, main.path)}
    return len(main.samples) == len(shapes) == 1 and read_bytes(path).count(b"\n") < 2


def _is_unfinished(path: Path, main: Coverage, alike: bool) -> bool:
    """Tell whether an unreadable file holds nothing, or only the beginning of one of the batch."""
    try:
        data = read_bytes(path).rstrip(b"\0 \t\r\n")  # a crash can leave a file full of zeros
    except InputError:
        return alike
    if not data:
        return alike or path.suffix == main.path.suffix
    return alike and main.path.is_file() and read_bytes(main.path).startswith(data)


def refuse_cut_off(parts: list[Coverage], keep: Collection[str]) -> None:
    """Refuse a file that stops where all the others go on. A smaller design has more than one."""
    longest = max(parts, key=lambda part: len(part.targets))
    sizes = Counter(len(part.targets) for part in parts)
    for part in parts:
        size = len(part.targets)
        if part is longest or sizes[size] > 1 or part.path.name in keep:
            continue
        own, whole = identities(part.targets), identities(longest.targets)
        is_one_of_many = len(part.samples) == 1 and len(parts) > 2
        # Rows that are sorted by depth, as Ion Torrent's, differ in order from file to file.
        stops_early = own.equals(whole[:size]) or (
            part.format.startswith("ion-") and own.isin(whole).all()
        )
        if stops_early and (is_one_of_many or _lacks_last_break(part.path, longest.path)):
            raise InputError(
                f"{part.path} seems to be cut off: it ends after {size:,} of the {len(whole):,} "
                f"targets in {longest.path}. Copy or make it again, or leave it out with --skip. "
                "If it is whole, --keep reads it, and only the shared targets are used."
            )


def _lacks_last_break(path: Path, other: Path) -> bool:
    ends = [x.is_file() and read_bytes(x).endswith(b"\n") for x in (path, other)]
    return ends == [False, True] and path.suffix == other.suffix


def _resembles(path: Path, main: Coverage) -> bool:
    """Tell whether a faulty file mentions the batch's targets, or else has its files' ending."""
    same_ending = path.suffix == main.path.suffix
    try:
        data = read_bytes(path)
        if data.startswith(workbook.SIGNATURES):
            return same_ending
        text = decode(data, str(path), [])
    except InputError:
        return same_ending
    words = {word.strip() for word in re.split(r'[\t\n\r,;"]', text[:1_000_000])}
    known = main.targets.filter(["amplicon", "name", "end"]).head(20_000)
    mentions = not words.isdisjoint(map(str, known.to_numpy().flat))
    return mentions and (main.format == "matrix" or ending(path) == ending(main.path))
