"""Coverage files without a header: a BED's own columns, then the tool's numbers.

One file may not show which numbers are which, so files of one shape are settled together.
"""

import re
from itertools import combinations

import numpy as np

from analysis_lib.errors import InputError
from batchcheck.files.cells.content import UnrelatedFileError
from batchcheck.files.cells.numbers import read_coverage
from batchcheck.files.cells.table import Table
from batchcheck.files.layouts import behaviour
from batchcheck.files.layouts.columns import undecided
from batchcheck.files.layouts.coverage import Choices, Coverage, ending
from batchcheck.files.layouts.targets import CHROMOSOME, EXPONENT, read_targets
from batchcheck.files.layouts.tools import TOOLS, Tool
from batchcheck.files.limits import DESCRIBING, enforce
from batchcheck.messages import counted

UNSETTLED = "bed"
SAME_READS = 0.5  # a closeness between columns that two samples do not reach
FEWEST_BASES_PER_READ = 15
TOP_SCORE = 1000


def is_bed(table: Table, expected: bool = False) -> bool:
    """Tell whether a table without a header starts with a chromosome, a start and an end.

    Where a BED is ``expected``, or the file is named as one, its contigs may have any names.
    """
    if any(table.header) or len(table.header) < 3:
        return False
    spans = [[_as_position(cell) for cell in row[1:3]] for row in table.head]
    valid = [start <= end for start, end in spans]
    known = [bool(CHROMOSOME.fullmatch(row[0])) for row in table.head]
    # Any other contig shows by holding several targets, unlike an amplicon's name.
    repeats = len({row[0] for row in table.head}) <= len(table.head) / 2
    expected = expected or ".bed" in table.path.name.lower()
    return bool(np.mean(valid) >= 0.8 and (expected or np.mean(known) >= 0.5 or repeats))


def _as_position(cell: str) -> float:
    digits = cell.replace(",", ".") if "e" in cell.lower() else re.sub(r"[,.'\s]", "", cell)
    return float(digits) if re.fullmatch(rf"\d+|{EXPONENT}", digits) else np.nan


def bed_columns(table: Table, stop: int) -> dict[str, int]:
    """Return the roles of a BED's own columns, which end before column `stop`."""
    roles = {"chrom": 0, "start": 1, "end": 2} | ({"name": 3} if stop > 3 else {})
    for column in range(3, stop):
        if any(re.search("(GENE(_ID)?|Pool)=", row[column], re.I) for row in table.head):
            roles["attributes"] = column
    return roles


def read_bedlike(table: Table, format: str | None) -> Coverage:
    """Read a BED and all the numbers at its end, for `settle` to choose among."""
    if not is_bed(table, expected=bool(format)):
        raise InputError(
            f"{table.path} is no {format} file, which has no header and starts each line with "
            "a chromosome, a start and an end."
        )
    first = width = len(table.header)
    enforce(str(table.path), "samples", width // 3 - DESCRIBING)
    while first > 3 and table.is_numeric(first - 1):
        first -= 1
    # After the strand may come the thick part, a colour, and three columns about blocks.
    for stop, cells in ((12, r"(\S+ ){5}0(,\S*)?"), (9, r"(\S+ ){2}(0|\d+,\d+,\d+)")):
        if first == 6 and all(
            re.fullmatch(cells, " ".join(row[6:stop])) and len(row[6]) >= len(row[1])
            for row in table.head
        ):
            first = stop
    name, last = table.path.name.lower(), [row[-1] for row in table.head]
    # A panel may end in a score or a pool. Only an empty sample has as few values, and zeros.
    scored = first == width - 1 and len(set(last)) <= max(1, len(last) / 5) < len(last)
    if first == width or (
        not format and scored and ending(table.path) == ".bed" and "0" not in last
    ):
        raise UnrelatedFileError(
            f"{table.path} lists targets but no coverage. If it is the panel, give it to --panel. "
            "If a column holds reads, add a header that calls it 'reads'."
        )
    columns = range(first, width)
    numbers = read_coverage(table, columns, "real" if "." in last[0] else "count")
    targets = read_targets(table, bed_columns(table, first))
    lengths = (targets["end"] - targets["start"]).to_numpy()
    places = max(len(re.sub(r"^[^.,]*[.,]?", "", cell)) for cell in last)
    # A program that writes all its numbers as floats gives the column before decimal places too.
    has_places = places not in (0, 3) and (len(columns) == 1 or table.head[0][-2].isdecimal())
    fractions = (numbers != np.floor(numbers)).any(axis=0)
    if len(columns) >= 4 and (numbers[:, -2] == lengths).all() and (numbers[:, -1] <= 1).all():
        format = format or "bedtools-coverage"
    elif ".regions.bed" in name:
        format = format or "mosdepth"
    elif (has_places or fractions[-1]) and not fractions[:-1].any():
        format = format or ("mosdepth" if places < 3 else "bedtools-mean")
    titles = [f"column {column + 1}" for column in columns]
    return Coverage(table.path, format or UNSETTLED, "", targets, titles, numbers, table.notes)


def settle(files: list[Coverage], choices: Choices) -> None:
    """Find the tool and the samples in files of one shape."""
    format, guess = files[0].format, ""
    if format == UNSETTLED or TOOLS[format].blocks:
        own = _own_columns(files)
        for file in files:
            file.set_aside(own, choices)
    if format == UNSETTLED:
        format, guess = _guess(files)
    if guess and format == "bedtools-multicov" and _are_fields(files):
        kept = [i for i, title in enumerate(files[0].samples) if title in choices.keep]
        if not kept:
            raise undecided(str(files[0].path), files[0].samples)
        for file in files:
            file.take(kept)
        format, guess = _guess(files)
    for file in files:
        width = len(file.samples)
        unit, chosen = _values(TOOLS[format], width)
        if not chosen or (guess and unit != "depth" and (file.values[:100] % 1).any()):
            raise InputError(
                f"{file.path} has no header and ends in {counted(width, 'column')} of numbers, "
                f"which does not fit {format}. Add a header (chrom, start, end, then the samples), "
                "or name the tool with --format."
            )
        enforce(str(file.path), "samples", len(chosen) - DESCRIBING)
        file.take(chosen)
        file.format, file.unit, file.guess = format, unit, guess
        file.set_aside(behaviour.judge(file.values, file.targets, file.samples), choices)
        file.take([i for i, title in enumerate(file.samples) if title not in choices.skip])
        count = len(file.samples)
        file.name_after_file()
        if count != 1:
            file.samples = [f"{file.samples[0]}_{i + 1}" for i in range(count)]
            file.has_file_name = False
        if count > 1:
            span = f"{file.samples[0]} to {file.samples[-1]}"
            file.notes.append(f"{file.path}: stores no sample names, so its columns are {span}.")


def _are_fields(files: list[Coverage]) -> bool:
    """Tell whether each file has several columns that were computed from the same reads."""
    alike = [file.values[:2000] for file in files[:60] if file.targets is files[0].targets]
    columns = np.array(alike).T[:20]
    return any(behaviour.closeness(*pair) < SAME_READS for pair in combinations(columns, 2))


def _values(tool: Tool, width: int) -> tuple[str, list[int]]:
    """Return a tool's unit, and which of the last `width` columns hold it, if they fit."""
    names = (tool.blocks or tool.columns).split()
    unit = "reads" if "reads" in names else names[0]
    size = width // len(names) if tool.blocks else 1
    if width < len(names) or (tool.blocks and width % len(names)):
        return unit, []
    first = width - size * (len(names) - names.index(unit))
    return unit, list(range(first, first + size))


def _own_columns(files: list[Coverage]) -> dict[int, str]:
    """Return the leading columns of numbers that came with the BED, each with its reason."""
    deepest = max(files, key=lambda file: file.values.sum())
    reasons = behaviour.judge(deepest.values, deepest.targets, deepest.samples, in_order=True)
    reasons |= behaviour.same_in_all([file.values for file in files])
    own: dict[int, str] = {}
    for column, title in enumerate(deepest.samples[:-1]):
        cells = deepest.values[:, column]
        if column in reasons:
            own[column] = reasons[column]
        elif title == "column 4" and len(cells) > 2 and (np.diff(cells) == 1).all():
            own[column] = "numbers the targets"
        elif title == "column 5" and _is_score(cells, behaviour.agreement(deepest.values)[column]):
            own[column] = "is the BED's score" + ("" if cells.any() else ", or else has no read")
        else:
            break
    return own


def _is_score(cells: np.ndarray, likeness: float) -> bool:
    """Tell whether numbers are constant, or likelier as an even spread of scores than as depths."""
    if np.ptp(cells) == 0:
        return len(cells) > 2
    if likeness >= behaviour.FOLLOWS or len(cells) < behaviour.FEWEST_TARGETS:
        return False
    logs = np.log1p(cells)
    lognormal_width = np.exp(logs.mean()) * logs.std() * np.sqrt(2 * np.pi * np.e)
    return bool(0.9 < cells.max() / TOP_SCORE <= 1 and lognormal_width > TOP_SCORE - cells.min())


def _guess(files: list[Coverage]) -> tuple[str, str]:
    """Return the likeliest tool for whole numbers, and a remark on the guess."""
    name, width = files[0].path.name.lower(), len(files[0].samples)
    lengths = np.concatenate([file.targets["end"] - file.targets["start"] for file in files[:20]])
    numbers, lengths = np.vstack([file.values for file in files[:20]]), lengths[:, None]

    def are_reads(sums: np.ndarray, reads: np.ndarray) -> bool:
        # A read adds some bases to a target, but no more than the target has.
        enough = (sums.sum(axis=0) >= FEWEST_BASES_PER_READ * reads.sum(axis=0)).all()
        return bool(enough and reads.any() and (sums <= reads * lengths).all())

    def are_bases(sums: np.ndarray, bases: np.ndarray, full: float = 0) -> bool:
        capped = (bases <= np.minimum(lengths, sums)).all()
        return bool(capped and sums.any() and (bases == lengths).mean() >= full)

    remark = "tool guessed from the values; --format overrides"
    if width == 1 and (numbers % 1).any():
        return "bedtools-mean", remark
    if width % 3 == 0:
        sums, bases, reads = np.hsplit(numbers, 3)
        if are_bases(sums, bases) and are_reads(sums, reads):
            return "samtools-bedcov-c-d", remark
    if width % 2 == 0 and "multicov" not in name:
        halves = np.hsplit(numbers, 2)
        if are_reads(*halves) and not are_bases(halves[0], halves[1], full=0.05):
            return "samtools-bedcov-c", remark
        # Failed samples are capped too. Bases reach the cap, unless the threshold was too high.
        expected = len(files) > 2 or ("bedcov" in name and width > 4)
        if are_bases(halves[0], halves[1], full=0 if expected else 0.05):
            return "samtools-bedcov-d", remark
    fitting = [tool for tool in TOOLS.values() if tool.blocks]
    for tool in fitting + [tool for tool in TOOLS.values() if tool.columns and width == 1]:
        if tool.hint and re.search(tool.hint, name):
            return tool.name, "tool guessed from the file name; --format overrides"
    return "bedtools-multicov", "tool guessed, as samtools-bedcov looks alike; --format overrides"
