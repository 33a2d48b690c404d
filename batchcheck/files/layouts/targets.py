"""What a file says about its targets: names, genes, pools and coordinates.

A frame of targets has any of the columns `amplicon` (its own name), `name` (a BED name, which
may be a gene), `PANEL_COLUMNS` and `FURTHER_COLUMNS`. Starts are 0-based wherever the file's
convention is known.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from batchcheck.files.cells.content import UnrelatedFileError
from batchcheck.files.cells.numbers import read_coverage
from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import MISSING, TRUTH, plain
from batchcheck.files.genome import chromosomes
from batchcheck.messages import counted, listed, quoted

PANEL_COLUMNS = ["gene", "control", "pool", "chrom", "start", "end"]
FURTHER_COLUMNS = ["exon", "transcript", "gc"]
COORDINATES = ["chrom", "start", "end"]
CHROMOSOME = re.compile(r"chr\w+|[1-9]\d?|[XYM]|MT|N[CTW]_[\d.]+|(GL|KI)\d+\.\d", re.I)
EXPONENT = r"\d{1,9}(?:\.\d{1,9})?[eE]\+?0?\d"  # R writes 100000 as 1e+05
POSITION = rf"({EXPONENT}|\d[\d,]{{0,14}})"
REGION = re.compile(rf"([\w.]+):{POSITION}(?:[-–]{POSITION})?")
NO_TARGET = re.compile("antitarget|background|off.?target|whole.?gene|gene.?total", re.I)
ATTRIBUTES = {"gene": r"(?:^|;)\s*GENE(?:_ID)?=([^;]*)", "pool": r"(?:^|;)\s*Pool=([^;]*)"}
LAST_POSITION = 1e12


def read_targets(table: Table, columns: Mapping[str, int], first_base: int = 0) -> pd.DataFrame:
    """Build the frame of targets from the columns that hold each role."""
    found: dict[str, np.ndarray] = {}
    if "amplicon" in columns:
        found["amplicon"] = table.names(columns["amplicon"], "amplicon", unique=False)
    for key in ("name", "gene", "pool", "chrom", *FURTHER_COLUMNS):
        if key in columns:
            found[key] = table.text(columns[key])
    if "chrom" in found and any(row[columns["chrom"]].endswith(".0") for row in table.head):
        found["chrom"] = np.array([x.removesuffix(".0") for x in found["chrom"]], object)
    # Ion Torrent writes its attributes under several titles.
    for key in ("gene", "attributes"):
        if key in columns and any("=" in row[columns[key]] for row in table.head):
            cells = pd.Series(table.text(columns[key]), dtype=object)
            for name, pattern in ATTRIBUTES.items():
                if (own := cells.str.extract(pattern, re.I)[0].str.strip()).notna().any():
                    found[name] = own.fillna("").to_numpy(object)
    if "control" in columns:
        found["control"] = _truth(table, columns["control"])
    if "start" in columns and "end" in columns:
        start, end = _positions(table, [columns["start"], columns["end"]])
        found["start"], found["end"] = start - first_base, end
    elif "amplicon" in found:
        found = regions(found["amplicon"]) | found
    # The object type spares pandas a conversion that costs as much as the reading.
    series = {key: pd.Series(cells, dtype=cells.dtype, copy=False) for key, cells in found.items()}
    return pd.DataFrame(series, copy=False)


def only_targets(table: Table, keep: Collection[str]) -> Table:
    """Leave out the rows that a column marks as bins between the targets, or as sums of them."""
    marked = np.zeros(len(table.rows), dtype=bool)
    some = [*table.head, *map(table.cells, range(len(table.head)))]
    for column, title in enumerate(table.header[:20]):
        if plain(title) in ("ontarget", "offtarget"):
            if all(flag.lower() in TRUTH for flag in set(table.text(column))):
                marked |= _truth(table, column) == (plain(title) == "offtarget")
        elif words := {row[column] for row in some if NO_TARGET.fullmatch(row[column])}:
            marked |= np.isin(table.text(column), list(words))
    if not marked.any() or table.path.name in keep:
        return table
    if marked.all():
        raise UnrelatedFileError(f"{table.path} holds only off-target bins.")
    table.note("left out the rows marked as off target or as a whole gene. --keep overrides.")
    return table.without(np.flatnonzero(marked).tolist())


def _truth(table: Table, column: int) -> np.ndarray:
    cells = table.text(column)
    values = [TRUTH.get(cell.lower()) for cell in cells]
    if None in values:
        row = values.index(None)
        raise table.error(row, column, f"{quoted(cells[row])} is neither true nor false.")
    return np.array(values, dtype=bool)


def _positions(table: Table, columns: list[int]) -> np.ndarray:
    values = read_coverage(table, columns, "real")
    if (values != np.floor(values)).any():
        values = read_coverage(table, columns, "count")
    if (bad := (values != np.floor(values)) | (values > LAST_POSITION)).any():
        row, position = np.argwhere(bad)[0]
        cause = f"{quoted(table.cells(row)[columns[position]])} is not a position on a chromosome."
        raise table.error(row, columns[position], cause)
    return values.T.astype(np.int64, order="C")


def regions(names: np.ndarray) -> dict[str, np.ndarray]:
    """Read coordinates from names like chr1:101-200, which count from 1."""
    if not len(names) or not all(map(REGION.fullmatch, names)):
        return {}
    chrom, start, end = zip(*(x.groups() for x in map(REGION.fullmatch, names) if x), strict=True)
    last = [stop or first for first, stop in zip(start, end, strict=True)]
    places = np.array([[float(x.replace(",", "")) for x in each] for each in (start, last)], int)
    return {"chrom": np.array(chrom, dtype=object), "start": places[0] - 1, "end": places[1]}


def has_coordinates(targets: pd.DataFrame) -> bool:
    """Tell whether a frame has a chromosome, a start and an end."""
    return all(column in targets for column in COORDINATES)


def region_names(chroms: np.ndarray, targets: pd.DataFrame) -> list[str]:
    """Write coordinates as a genome browser does, counting from 1."""
    rows = zip(chroms, (targets["start"] + 1).tolist(), targets["end"].tolist(), strict=True)
    return [f"{chrom}:{start}-{end}" for chrom, start, end in rows]


def identities(targets: pd.DataFrame) -> pd.Index:
    """Return what makes each target the same one in another file."""
    names = targets.get("amplicon", targets.get("name"))
    keys = pd.Index(names if names is not None else [], dtype=object)
    if has_coordinates(targets) and not ("amplicon" in targets and keys.is_unique):
        places = pd.Index(region_names(chromosomes(targets), targets), dtype=object)
        # Two pools may cover one stretch under different names.
        shared = places.duplicated(keep=False) & (names is not None)
        keys = places.where(~shared, places + " " + keys) if shared.any() else places
    return _numbered(keys)


def labels(targets: pd.DataFrame, notes: list[str]) -> pd.Index:
    """Name the targets: by their own names if those tell them apart, or else by their places."""
    names = pd.Index(
        targets.get("amplicon", targets.get("name", [""] * len(targets))), dtype=object
    )
    is_named = "amplicon" in targets or MISSING.isdisjoint(map(str.lower, names.unique()))
    keys = names
    if has_coordinates(targets) and not (is_named and names.is_unique):
        keys = pd.Index(region_names(targets["chrom"].to_numpy(), targets), dtype=object)
        if not keys.is_unique:
            keys = keys.where(~keys.duplicated(keep=False), (keys + " " + names).str.strip())
    # A name that most targets share with others is a gene, and no cause for a note.
    own = names if is_named and (keys is names or not are_shared(names)) else keys
    if len(repeated := own[own.duplicated()].unique()):
        notes.append(
            f"Different rows share {counted(len(repeated), 'name')}: {listed(repeated)}. "
            "All are kept, as targets of their own."
        )
    return pd.Index(_numbered(keys).tolist())


def _numbered(keys: pd.Index) -> pd.Index:
    """Tell equal keys apart as 'A', 'A (2)' and so on."""
    while not keys.is_unique:
        turn = keys.to_series().groupby(level=0).cumcount() + 1
        keys = pd.Index([x if n == 1 else f"{x} ({n})" for x, n in turn.items()], dtype=object)
    return keys


def genomic_order(targets: pd.DataFrame, always: bool) -> np.ndarray | None:
    """Return the positions that sort the targets, or None if their order will do.

    Unless `always` is set, any order of chromosomes will do while each is one ascending run.
    """
    codes, names = pd.factorize(chromosomes(targets))
    start, end = targets["start"].to_numpy(), targets["end"].to_numpy()
    if not always and (np.lexsort((start, codes)) == np.arange(len(codes))).all():
        return None
    natural = [("0", name.zfill(9)) if name.isdigit() else ("1", name) for name in names]
    rank = np.argsort(sorted(range(len(names)), key=natural.__getitem__))
    order = np.lexsort((end, start, rank[codes]))
    return None if (order == np.arange(len(order))).all() else order


def are_shared(names: pd.Series | pd.Index | np.ndarray) -> bool:
    """Tell whether names stand for groups of targets, as genes do, and not for single ones."""
    return len(set(names)) < 0.8 * len(names)


def annotation(targets: pd.DataFrame) -> pd.DataFrame:
    """Return the panel columns that hold anything, with NA for missing text."""
    panel = targets.copy()
    for column in {"pool", "exon"} & set(panel):
        # pandas writes whole numbers as '1.0' once their column has a gap.
        panel[column] = panel[column].str.removesuffix(".0")
    for column in {"gene", "pool", "chrom", *FURTHER_COLUMNS} & set(panel):
        blank = [cell for cell in panel[column].unique() if cell.lower() in MISSING]
        panel[column] = panel[column].mask(panel[column].isin(blank)).infer_objects()
    return panel.filter(PANEL_COLUMNS + FURTHER_COLUMNS).dropna(axis=1, how="all")
