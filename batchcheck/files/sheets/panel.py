"""Read a panel's table, BED file, interval list or manifest, and match it to the counts."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck.files.cells.header import find_table, open_sheet
from batchcheck.files.cells.rows import Rows
from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import first_columns, plain
from batchcheck.files.genes import SEPARATOR, tidy_genes
from batchcheck.files.genome import chromosomes
from batchcheck.files.layouts.bedlike import bed_columns, is_bed
from batchcheck.files.layouts.targets import (
    COORDINATES,
    FURTHER_COLUMNS,
    LAST_POSITION,
    PANEL_COLUMNS,
    REGION,
    annotation,
    are_shared,
    has_coordinates,
    read_targets,
    regions,
)
from batchcheck.files.sheets.labels import unread_labels, with_labels_read
from batchcheck.messages import counted, listed

LEAST_MATCHED = 0.5
SECTION = re.compile(r"\s*\[(\w[\w ]*)\]\s*")


def read_panel(
    path: Path | str, amplicons: pd.Index, known: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Read the annotation of the given amplicons from a panel's file.

    Parameters
    ----------
    path
        A table with `amplicon` and any of gene, control, pool, chrom, start, end, exon and
        transcript; a BED file; a Picard or GATK interval list; or an Illumina manifest.
    amplicons
        The index of the counts.
    known
        Annotation that came with the counts. Its coordinates help to match, and it fills in
        whatever the panel leaves open.

    Returns
    -------
    panel : pandas.DataFrame
        Indexed by `amplicons`. `control` is boolean, and other missing values are NA.
    notes : list of str
        Everything dropped or assumed.

    Raises
    ------
    InputError
        If the file is faulty, or describes fewer than half of the amplicons.
    """
    table, targets = open_panel(Path(path))
    known = pd.DataFrame(index=amplicons) if known is None else known.reindex(amplicons)
    places = known if has_coordinates(known) else pd.DataFrame(regions(amplicons.to_numpy(str)))
    rows = _match(table, targets, amplicons, places)
    # In a BED of whole genes each name comes once, but covers several amplicons.
    if "name" in targets and "gene" not in targets and are_shared(rows[rows >= 0]):
        targets["gene"] = tidy_genes(targets["name"]).fillna("")
    panel = annotation(targets).reindex(rows).set_axis(amplicons)
    if "gene" in panel and has_coordinates(targets) and has_coordinates(places):
        panel["gene"] = _with_overlapping_genes(panel["gene"], rows, targets, places)
    if panel.empty:
        raise InputError(f"{path} has no values for any of {', '.join(PANEL_COLUMNS)}.")

    # The counts' own coordinates are those that were measured.
    located = has_coordinates(known)
    for column in known:
        if column not in panel or (located and column in COORDINATES):
            panel[column] = known[column]
            continue
        both = panel[column].notna() & known[column].notna()
        if changed := (panel[column][both] != known[column][both]).sum():
            table.note(f"overrides the counts' own {column} for {counted(changed, 'target')}.")
        panel[column] = panel[column].where(panel[column].notna(), known[column])
    if "control" in panel:
        panel["control"] = panel["control"].eq(True)
    return panel.filter(PANEL_COLUMNS + FURTHER_COLUMNS), table.notes


def open_panel(path: Path) -> tuple[Table, pd.DataFrame]:
    """Return a panel's table, and the frame of all its targets."""
    sheet = open_sheet(path, "panel|amplicon|target|design|bed")
    top = [row.strip() for row in sheet.rows.take(slice(20))]
    is_manifest = any(map(SECTION.fullmatch, top))
    if is_manifest:
        table = _manifest_table(sheet)
    elif top and REGION.fullmatch(top[0]):  # GATK's list has a place on each line, and no header
        table = find_table(replace(sheet, rows=Rows.of(["amplicon", *sheet.rows])))
        table.lines -= 1
    else:
        table = find_table(sheet)
    table = table.without(np.flatnonzero(pd.Index(list(table.rows)).duplicated()).tolist())
    columns = _columns(table)
    is_picard = any(re.match(r"@(HD|SQ)\b", row) for row in top) or ".interval_list" in path.name
    from_one = "start" in columns and (
        is_manifest or is_picard or "1based" in plain(table.header[columns["start"]])
    )
    targets = read_targets(table, columns, first_base=int(from_one))
    if not has_coordinates(targets):
        table.names(columns["amplicon"], "amplicon")
    read = with_labels_read(targets)
    if unread := unread_labels(targets, read):
        table.note(unread)
    return table, read


def _manifest_table(sheet: Table) -> Table:
    """Return the [Regions] of an Illumina manifest, or the intended ones among its [Targets]."""
    rows, section = [], ""
    for row in sheet.rows:
        title = SECTION.fullmatch(row)
        section = title[1].lower() if title else section
        # Blank rows keep the numbers of the lines.
        rows.append(row if section in ("regions", "targets") and not title else "")
    if not any(map(str.strip, rows)):
        raise InputError(
            f"{sheet.path} is no panel: as a manifest it lacks [Regions] or [Targets]."
        )
    table = find_table(replace(sheet, rows=Rows.of(rows)))
    titles = list(map(plain, table.header))
    if "targeta" in titles and "targetnumber" in titles:
        number = titles.index("targetnumber")
        if len(stray := np.flatnonzero(table.text(number) != "1")):
            table.note(f"left out {counted(len(stray), 'off-target product')} of the probes.")
        table.header[titles.index("targeta")], table.header[number] = "name", ""
        table = table.without(stray.tolist())
    return table


def _columns(table: Table) -> dict[str, int]:
    if is_bed(table, expected=True):
        roles = bed_columns(table, len(table.header))
        if "name" in roles and {row[3] for row in table.head} <= set("+-"):
            del roles["name"]  # it is the strand, which an interval list has before the name
            return roles | ({"name": 4} if len(table.header) > 4 else {})
        # AmpliSeq's designed BED and many home-made ones end in a gene.
        last = len(table.header) - 1
        genes = {row[last] for row in table.head} - set("+-.")
        if last > 3 and "attributes" not in roles and genes and table.numeric_share(last) == 0:
            table.note(f"took column {last + 1} for the gene.")
            roles["gene"] = last
        return roles
    roles = first_columns(table.header)
    if not any(key in roles for key in (*PANEL_COLUMNS, *FURTHER_COLUMNS, "attributes")) and not (
        REGION.fullmatch(table.cells(0)[0])
    ):
        raise InputError(
            f"{table.path}, line {table.lines[0] - any(table.header)}: expected a BED file, or a "
            f"header with 'amplicon' and any of {', '.join(PANEL_COLUMNS)}."
        )
    if "amplicon" not in roles and not all(key in roles for key in COORDINATES):
        column = roles.pop("name", 0)
        if column in [roles.get(key) for key in PANEL_COLUMNS]:
            raise InputError(f"{table.path} needs an 'amplicon' column, or chrom, start and end.")
        roles["amplicon"] = column
    keys = ("amplicon", "name", "attributes", *PANEL_COLUMNS, *FURTHER_COLUMNS)
    used = {roles.get(key) for key in keys}
    if unused := [title for i, title in enumerate(table.header) if title and i not in used]:
        table.note(f"columns not used: {listed(unused, 10)}.")
    return roles


def _match(
    table: Table, targets: pd.DataFrame, index: pd.Index, places: pd.DataFrame
) -> np.ndarray:
    """Return the panel's row for each amplicon, or -1."""
    amplicons = index.astype(str).to_numpy(object)
    names = targets.get("amplicon", targets.get("name"))
    ways = {}
    if names is not None:
        ways["name"] = _look_up(names.to_numpy(), amplicons)
        folded = [np.array([x.casefold() for x in each], object) for each in (names, amplicons)]
        ways["name, ignoring case"] = _look_up(*folded)
    if has_coordinates(targets) and has_coordinates(places):
        ways |= _by_coordinates(targets, places)

    rows = np.full(len(amplicons), -1)
    for way, found in ways.items():
        if (new := (rows < 0) & (found >= 0)).any():
            rows[new] = found[new]
            if way != "name":
                table.note(f"matched {counted(new.sum(), 'target')} by {way}.")
    unmatched = amplicons[rows < 0]
    if len(unmatched) > (1 - LEAST_MATCHED) * len(rows):
        examples = names[:2] if names is not None else [":".join(table.cells(0)[:3])]
        raise InputError(
            f"{table.path} describes only {len(rows) - len(unmatched):,} of the {len(rows):,} "
            f"targets in the counts. It has {listed(examples)} and lacks "
            f"{listed(unmatched[:2])}. Is it the right panel, on the same genome build?"
        )
    if len(unmatched):
        table.note(f"does not list {counted(len(unmatched), 'target')}: {listed(unmatched)}.")
    if spare := len(targets) - len(np.unique(rows[rows >= 0])):
        table.note(f"lists {counted(spare, 'target')} that the counts do not have.")
    return rows


def _look_up(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return where each wanted key stands, or -1. A key that repeats identifies nothing."""
    single = np.flatnonzero(~pd.Index(keys).duplicated(keep=False))
    return np.append(single, -1)[pd.Index(keys[single]).get_indexer(wanted)]


def _with_overlapping_genes(
    genes: pd.Series, rows: np.ndarray, targets: pd.DataFrame, places: pd.DataFrame
) -> np.ndarray:
    """In a panel of whole genes, give each target those of every row that holds its middle."""
    found = genes.to_numpy(object, copy=True)
    if not are_shared(rows[rows >= 0]):
        return found
    start, end, left, right = _end_to_end(targets, places)
    order = np.argsort(left + right)
    middles = (left + right)[order] / 2
    firsts, stops = np.searchsorted(middles, start), np.searchsorted(middles, end)
    for first, stop, cell in zip(firsts, stops, targets["gene"], strict=True):
        for at in order[first:stop] if cell else ():
            own = found[at].split(SEPARATOR) if isinstance(found[at], str) else []
            found[at] = SEPARATOR.join(dict.fromkeys(own + cell.split(SEPARATOR)))
    return found


def _end_to_end(targets: pd.DataFrame, places: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """Return the starts and ends of both, with the chromosomes laid end to end."""
    codes, _ = pd.factorize(np.concatenate([chromosomes(targets), chromosomes(places)]))
    offset = codes * (10 * LAST_POSITION)
    start, end = (targets[key].to_numpy(float) + offset[: len(targets)] for key in ("start", "end"))
    left, right = (places[key].to_numpy(float) + offset[len(targets) :] for key in ("start", "end"))
    return start, end, left, right


def _by_coordinates(targets: pd.DataFrame, places: pd.DataFrame) -> dict[str, np.ndarray]:
    start, end, left, right = _end_to_end(targets, places)
    spans = pd.MultiIndex.from_arrays([start, end])
    first = np.flatnonzero(~spans.duplicated())
    exact = np.full(len(places), -1)
    # Either file may count from 0 or from 1.
    for shift in (0, 1, -1):
        found = spans[first].get_indexer(pd.MultiIndex.from_arrays([left + shift, right]))
        exact = np.where(exact < 0, np.append(first, -1)[found], exact)

    # Tools pad targets or cut them into bins. The middle then still lies within the panel's row.
    middle = (left + right) / 2
    order = np.argsort(start, kind="stable")
    reach = np.maximum.accumulate(end[order])
    furthest = order[np.maximum.accumulate(np.where(end[order] == reach, np.arange(len(end)), 0))]
    row = furthest[(np.searchsorted(start[order], middle, side="right") - 1).clip(0)]
    inside = (start[row] <= middle) & (middle <= end[row])
    return {"coordinates": exact, "overlap": np.where(inside, row, -1)}
