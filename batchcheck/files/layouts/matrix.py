"""A matrix of amplicons by samples, or a long table with a row for each pair of them."""

import math
import re

import numpy as np

from analysis_lib.errors import InputError
from batchcheck.files.cells.content import UnrelatedFileError
from batchcheck.files.cells.numbers import read_coverage
from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import MISSING, first_columns, role
from batchcheck.files.layouts.columns import sort_columns
from batchcheck.files.layouts.coverage import Choices, Coverage, by_sample
from batchcheck.files.layouts.orientation import (
    FIRST_ROWS,
    IN_ROWS,
    guess_orientation,
    sample_column,
    turned,
)
from batchcheck.files.layouts.targets import only_targets, read_targets
from batchcheck.files.limits import DESCRIBING, enforce
from batchcheck.messages import listed, quoted

MATRIX_FORMATS = ("matrix", "xhmm")
XHMM_CORNER = re.compile(r"GATK\..*_cvg", re.I)
TOTAL_ROW = re.compile(
    r"(.*[\s_])?(sub|grand)?(total|sum)s?:?|total\s.*|mean|average|median"
    r"|un(mapped|assigned)|off.?target|__(no_feature|ambiguous|too_low_aQual|not_aligned"
    r"|alignment_not_unique)",
    re.I,
)


def read_matrix(table: Table, choices: Choices) -> list[Coverage]:
    """Read a matrix in the given orientation or the likelier one, or a long table."""
    format, orientation = choices.format, choices.orientation
    if not any(table.header):
        _supply_header(table)
    owner = _owner_column(table)
    guess = ""
    if format == "xhmm" or (not format and XHMM_CORNER.fullmatch(table.header[0])):
        format, orientation = "xhmm", orientation or IN_ROWS
    elif not orientation and owner is None:
        orientation, doubtful = guess_orientation(table)
        if doubtful:
            guess = f"guessed {orientation.replace('-', ' ')}; --orientation overrides"
    if orientation == IN_ROWS and owner is None:
        table = turned(table, choices)

    enforce(str(table.path), "samples", len(table.header) - DESCRIBING)
    roles, columns, offers = sort_columns(table, choices, owner)
    table = _drop_total_rows(only_targets(table, choices.keep), roles)
    gaps = [sum(row[i].lower() in MISSING for i in columns) for row in table.head]
    if sum(1 < count < len(columns) for count in gaps) > 2:
        raise InputError(
            f"{table.path}: several samples have blank or missing counts at the same targets, and "
            "those are not zeros. If they are different panel designs, check each on its own."
        )
    values = read_coverage(table, columns, "real" if format == "xhmm" else "count")
    if _last_is_sum(values):
        table.note(f"left out {quoted(table.cells(-1)[0])}, the sum of all the targets.")
        table, values = table.without([len(values) - 1]), values[:-1]
    if table.header[columns[-1]] not in choices.keep and _last_is_sum(values.T):
        table.note(f"left out {quoted(table.header[columns[-1]])}, the sum of all the samples.")
        columns, values = columns[:-1], values[:, :-1]

    samples = [table.header[column] for column in columns]
    if "" in samples:
        raise table.error(0, columns[samples.index("")], "these counts have no sample name.")
    # Some pipelines split a read between two amplicons, so halves are still reads.
    whole = format != "xhmm" and not (values[:2000] % 0.5).any()
    unit = "reads" if whole else "depth"
    # R's ranges give a width that counts both ends, so their starts count from 1.
    targets = read_targets(table, roles, first_base=int({"space", "width"} <= set(table.header)))
    coverage = Coverage(
        table.path, format or "matrix", unit, targets, samples, values, table.notes, guess
    )
    if owner is not None:
        return by_sample(coverage, table, owner)
    coverage.offers = offers
    return [coverage]


def _owner_column(table: Table) -> int | None:
    """Return the column that names each row's sample, if the table is a long one."""
    titled = first_columns(table.header) if len(table.header) <= 30 else {}
    target = next(
        (titled[key] for key in ("amplicon", "start", "name", "gene") if key in titled), None
    )
    if target is None:
        return None
    if (key := sample_column(table)) is not None:
        first = table.rows.take(slice(FIRST_ROWS))
        if len(first) == FIRST_ROWS > 2 * len(set(first.text(target))):
            enforce(str(table.path), "samples", len(set(first.text(key))))
        n_samples, n_targets = (len(set(table.text(column))) for column in (key, target))
        # Unless the targets come again and again, these are the counts of a sample called Patient.
        are_counts = table.is_numeric(key) and n_samples > 1 and n_targets > 0.8 * len(table.rows)
        return key if 2 * n_samples <= len(table.rows) and not are_counts else None
    # Under any other title, samples show by each having all the targets.
    targets = len(set(table.text(target)))
    for column in range(len(table.header)) if 1 < targets <= len(table.rows) / 2 else ():
        if role(table.header[column]) in (None, "name") and column != target:
            pairs = set(zip(table.text(column), table.text(target), strict=True))
            if len(pairs) == len(table.rows) == targets * len(set(table.text(column))):
                return column
    return None


def _supply_header(table: Table) -> None:
    if len(table.header) != 2 or table.is_numeric(0) or not table.is_numeric(1):
        raise UnrelatedFileError(
            f"{table.path}, line {table.lines[0]}: found no header that names the samples. "
            "If this line is one, call its first column 'amplicon'. If not, add one such as "
            "'amplicon,S1,S2' over a column for each sample, or give the BAM files, with --panel."
        )
    table.header = ["amplicon", "count"]


def _drop_total_rows(table: Table, roles: dict[str, int]) -> Table:
    labels = table.text(0)
    if column := roles.get("amplicon"):
        names = table.text(column)
        labels = np.where(names == "", labels, names)
    # Nearly all names end in a digit, which is far quicker to see than the pattern.
    worded = (i for i, x in enumerate(labels.tolist()) if not x[-1:].isdigit() or x[0] in "Tt")
    totals = [row for row in worded if TOTAL_ROW.fullmatch(labels[row][:200])]
    if len(totals) == len(labels):
        raise UnrelatedFileError(f"{table.path} holds only totals.")
    if totals:
        table.note(f"left out as totals: {listed(labels[totals])}.")
    return table.without(totals)


@np.errstate(over="ignore")
def _last_is_sum(values: np.ndarray) -> bool:
    """Find a totals row by its arithmetic, whatever it is called."""
    # With few rows, or one that holds nearly everything, the sum could be a coincidence.
    if len(values) < 4 or values.shape[1] < 2:
        return False
    rest = values[:-1]
    pairs = zip(rest.T, values[-1], strict=True)
    adds_up = all(math.isclose(cells.sum(), last, rel_tol=1e-6) for cells, last in pairs)
    return adds_up and bool(np.count_nonzero(rest.any(axis=1)) >= 3)
