"""Line up the targets and samples of several files."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck.files.layouts.coverage import Coverage
from batchcheck.files.layouts.targets import (
    COORDINATES,
    LAST_POSITION,
    are_shared,
    genomic_order,
    has_coordinates,
    identities,
)
from batchcheck.files.limits import MIN_SHARE, MIN_TARGETS
from batchcheck.files.sheets.labels import SOURCES, with_labels_read
from batchcheck.messages import counted, listed

# Below this share of the longest list of targets, the files are taken for different panels.
LEAST_SHARED = 0.5


def join(parts: list[Coverage], notes: list[str]) -> tuple[Coverage, pd.DataFrame]:
    """Return the batch on the shared targets, and each sample's source, path and design."""
    first = parts[0]
    for part in parts:
        if part.format != first.format or (part.unit != first.unit and part.format != "matrix"):
            raise InputError(
                f"The files come from different tools: {first.path} is {first.format} "
                f"({first.unit}) and {part.path} is {part.format} ({part.unit}). Tools count "
                "differently, which would fake a batch effect. Count all samples with one tool; "
                "if you did, name it with --format."
            )
    positions = _shared_positions(parts, notes)
    targets = first.targets.iloc[positions[0]].reset_index(drop=True)
    for part, rows in zip(parts, positions, strict=True):
        for column in part.targets.columns.difference(targets.columns):
            targets[column] = part.targets[column].to_numpy()[rows]

    origins = _origins(parts, notes)
    values = first.values
    if len(parts) > 1:
        values, done = np.empty((len(targets), len(origins)), order="F"), 0
        for part, rows in zip(parts, positions, strict=True):
            values[:, done : done + len(part.samples)] = part.values[rows]
            done += len(part.samples)
    has_genes = "gene" in targets
    names = targets.get("name", targets.get("amplicon"))
    # Names that stand for a BED's are labels. A plain table's are only its rows' names.
    is_labelled = has_coordinates(targets) or (names is not None and are_shared(names))
    targets = with_labels_read(targets, SOURCES if is_labelled else ["gene"])
    rows = _distinct_rows(targets, values, notes)
    if has_genes and "gene" in targets:
        rows = rows[~_are_gene_sums(targets.iloc[rows], values.sum(axis=1)[rows], notes)]
    if has_coordinates(targets):
        rows = rows[~_are_totals(targets.iloc[rows], notes)]
        order = genomic_order(targets.iloc[rows], always=first.format.startswith("ion-"))
        if order is not None:
            notes.append("Sorted the targets into genomic order.")
            rows = rows[order]
    if not np.array_equal(rows, np.arange(len(targets))):
        targets, values = targets.iloc[rows], values[rows]
    unit = first.unit
    if any(part.unit != unit for part in parts):
        unit = "depth"
        notes.append(
            "Some matrices hold whole numbers and others decimals. If different tools wrote "
            "them, that alone can look like a batch effect."
        )
    where = first.path if len(parts) == 1 else first.path.parent
    return Coverage(where, first.format, unit, targets, list(origins.index), values, notes), origins


def _shared_positions(parts: list[Coverage], notes: list[str]) -> list[np.ndarray]:
    """Return, for each file, the rows of the shared targets in the first file's order."""
    # Files with equal targets share one frame, so its rows are looked up once.
    found = {id(parts[0].targets): np.arange(len(parts[0].targets))}
    if all(id(part.targets) in found for part in parts):
        return [*found.values()] * len(parts)
    reference = identities(parts[0].targets)
    shared = np.ones(len(reference), dtype=bool)
    absent: dict[str, None] = {}
    longest = parts[0]
    for part in parts:
        if id(part.targets) in found:
            continue
        keys = identities(part.targets)
        rows = found[id(part.targets)] = keys.get_indexer(reference)
        shared &= rows >= 0
        absent |= dict.fromkeys(np.delete(keys.to_numpy(), rows[rows >= 0]))
        longest = max(longest, part, key=lambda each: len(each.targets))
        if shared.sum() < LEAST_SHARED * len(longest.targets):
            raise InputError(
                f"{part.path} shares only {counted(shared.sum(), 'target')} with the samples "
                f"before, of {len(longest.targets):,} in {longest.path}. It has {listed(keys[:2])} "
                f"where {parts[0].path} has {listed(reference[:2])}. Check one panel at a time."
            )
    if dropped := [*reference[~shared], *absent]:
        notes.append(
            f"Dropped {counted(len(dropped), 'target')} that not every sample has: "
            f"{listed(dropped)}. {shared.sum():,} are shared. If these are different panel "
            "designs, they must not share a reference."
        )
    kept = {key: rows[shared] for key, rows in found.items()}
    return [kept[id(part.targets)] for part in parts]


def _designs(parts: list[Coverage]) -> list[int]:
    """Give each file a number for its panel design. Files of one design differ in few targets."""
    known: list[pd.Index] = []
    numbers: dict[int, int] = {}
    frames = {id(part.targets): part.targets for part in parts}
    for key, targets in frames.items() if len(frames) > 1 else ():
        own = identities(targets)
        few = max(MIN_TARGETS, MIN_SHARE * len(own))
        alike = (i for i, other in enumerate(known) if len(own.symmetric_difference(other)) < few)
        numbers[key] = next(alike, len(known))
        if numbers[key] == len(known):
            known.append(own)
    return [numbers.get(id(part.targets), 0) for part in parts]


def _distinct_rows(targets: pd.DataFrame, values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Return the rows that do not merely repeat an earlier one's target and counts."""
    keys = (
        targets[COORDINATES] if has_coordinates(targets) else targets.filter(["amplicon", "name"])
    )
    shared = np.flatnonzero(keys.duplicated(keep=False))
    cells = pd.concat([keys.iloc[shared], pd.DataFrame(values[shared], shared)], axis=1)
    again = shared[cells.duplicated()] if len(shared) else shared
    if len(again):
        notes.append(
            f"Counted {counted(len(again), 'repeated row')} once, as target and counts are the "
            f"same: {listed(identities(targets.iloc[again]))}."
        )
    return np.delete(np.arange(len(targets)), again)


def _are_gene_sums(targets: pd.DataFrame, reads: np.ndarray, notes: list[str]) -> np.ndarray:
    """Mark rows that hold the sum of their gene's other rows, if most genes have one."""
    genes, names = pd.factorize(targets["gene"], use_na_sentinel=False)
    sums = np.isclose(2 * reads, np.bincount(genes, reads)[genes], rtol=1e-9) & (reads > 0)
    if 2 * len(set(genes[sums])) <= len(names) or 2 * sums.sum() >= len(sums):
        return np.zeros_like(sums)
    # Both rows of a gene with one target are equal, and one of them stays.
    sums[sums] = ~pd.Index(genes[sums]).duplicated(keep="last")
    notes.append(f"Left out as totals over a gene: {listed(identities(targets[sums]))}.")
    return sums


def _are_totals(targets: pd.DataFrame, notes: list[str]) -> np.ndarray:
    """Mark rows that run from one target's start to another's end, if they cover most targets."""
    offset = pd.factorize(targets["chrom"])[0] * LAST_POSITION
    start, end = (targets[key].to_numpy() + offset for key in ("start", "end"))
    first_end = pd.Series(end).groupby(start).transform("min").to_numpy()
    last_start = pd.Series(start).groupby(end).transform("max").to_numpy()
    spans = (first_end < end) & (start < last_start)
    starts = np.sort(start[~spans])
    covered = np.searchsorted(starts, end[spans]) - np.searchsorted(starts, start[spans])
    if 2 * covered.sum() <= len(starts):
        return np.zeros_like(spans)
    notes.append(f"Left out as totals over several targets: {listed(identities(targets[spans]))}.")
    return spans


def _file_labels(paths: Sequence[Path]) -> list[str]:
    """Name files by as few trailing parts of their paths as tell them apart."""
    parts = [path.absolute().parts for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        labels = [Path(*each[-depth:]).as_posix() for each in parts]
        if len(set(labels)) == len(set(parts)):
            break
    return labels


def _origins(parts: list[Coverage], notes: list[str]) -> pd.DataFrame:
    paths = [part.path for part in parts]
    labels = _file_labels(paths)
    files = pd.DataFrame({"source": labels, "path": paths, "design": _designs(parts)})
    origins = files.loc[files.index.repeat([len(part.samples) for part in parts])]
    pairs = list(zip((x for part in parts for x in part.samples), origins["source"], strict=True))
    uses = Counter(name for name, _ in pairs)
    names = [name if uses[name] == 1 else f"{name} ({label})" for name, label in pairs]
    if repeated := [name for name, count in uses.items() if count > 1]:
        notes.append(
            f"{counted(len(repeated), 'sample name')} came in more than one file: "
            f"{listed(repeated)}. All are kept, with the file's name added in brackets."
        )
    if clashes := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Duplicate sample {listed(clashes)} in {listed(labels)}. Rename it.")
    return origins.set_axis(names)
