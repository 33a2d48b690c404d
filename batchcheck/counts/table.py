"""Check a counts table and its panel annotation, and bring both to one form."""

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from analysis_lib.errors import InputError
from analysis_lib.panel import checked_panel
from batchcheck.files.genes import tidy_genes
from batchcheck.files.layouts.targets import regions
from batchcheck.messages import listed

TITLES = (
    "amplicon",
    "gene",
    "control",
    "pool",
    "chrom",
    "start",
    "end",
    "exon",
    "transcript",
    "gc",
)
MAX_POOLS = 48
MIN_ROWS = 10  # to tell by its numbers whether a column is a sample
MAX_SAMPLES, MAX_CELLS = 10_000, 100_000_000  # a check needs about 40 bytes for each cell
MAX_COUNT = 1e15  # about where a float stops holding whole numbers


def checked_tables(
    counts: pd.DataFrame, panel: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Validate counts and annotation, leaving the caller's tables as they are.

    Parameters
    ----------
    counts : pandas.DataFrame
        Targets in rows and samples in columns. Annotation columns may sit among them; one that
        has such a title but holds read counts is a sample.
    panel : pandas.DataFrame, optional
        Annotation by target, in any order. It overrides annotation in ``counts``.

    Returns
    -------
    counts : pandas.DataFrame
        Floats only, with text names.
    panel : pandas.DataFrame
        On the same index, with ``gene``, ``control``, ``pool``, ``chrom``, ``start``,
        ``end``, ``exon``, ``transcript`` and ``gc``; NA where unknown.
    """
    _check_frame(counts, "counts table")
    titles = [str(name).strip().lower() for name in counts.columns.tolist()]
    titled = np.array([title in TITLES for title in titles], dtype=bool)
    check_size(len(counts), int((~titled).sum()))
    annotation = {}
    for place in np.flatnonzero(titled).tolist():
        titled[place] = not _is_sample(counts, place, titles)
        if titled[place]:
            annotation[titles[place]] = counts.iloc[:, place]
    repeated = counts.columns[titled][counts.columns[titled].duplicated()]
    if len(repeated):
        raise InputError(f"The counts table has duplicate column names: {listed(repeated)}.")
    counts = counts.loc[:, ~titled] if titled.any() else counts
    counts = _named(counts.set_axis(annotation.pop("amplicon", counts.index)), "counts table")
    annotation = {title: column.set_axis(counts.index) for title, column in annotation.items()}
    if panel is not None:
        annotation |= _panel_columns(panel, counts.index)
    return _numbers(counts), _checked_annotation(annotation, counts.index)


def check_size(n_targets: int, n_samples: int) -> None:
    """Refuse a batch that is larger than supported, before any work is done on it."""
    if n_samples > MAX_SAMPLES or n_samples * n_targets > MAX_CELLS:
        raise InputError(
            f"The batch is too large: {n_samples:,} samples by {n_targets:,} targets. The limit is "
            f"{MAX_SAMPLES:,} samples and {MAX_CELLS:,} counts in all. Check it in parts, such as "
            "a year's samples or some of the chromosomes at a time."
        )


def _is_sample(counts: pd.DataFrame, place: int, titles: list[str]) -> bool:
    """Tell a sample called Control, Pool or Gene from the annotation of that name."""
    column, title = counts.iloc[:, place], titles[place]
    if not is_numeric_dtype(column):
        return False
    if title == "control":
        return not column.dropna().isin([0, 1]).all()
    if column.nunique() <= min(MAX_POOLS, len(column) / 3) or column.isna().any():
        return False
    if title in ("start", "end") and {"start", "end"} <= set(titles):
        starts, ends = (counts.iloc[:, titles.index(name)] for name in ("start", "end"))
        if is_numeric_dtype(starts) and is_numeric_dtype(ends) and (starts <= ends).all():
            return False
    if title == "pool" and column.nunique() > MAX_POOLS:
        return True
    # A sample is deep where the others are. Numbered genes and positions are not.
    rows = slice(None, None, 1 + len(counts) // 2000)
    others = counts.iloc[rows, [k for k, name in enumerate(titles) if name not in TITLES][:20]]
    ranks = others.select_dtypes("number").rank().mean(axis=1)
    if len(ranks) < MIN_ROWS or ranks.nunique() < 2:
        return False
    return bool(ranks.corr(column.iloc[rows].rank()) > max(0.5, 3 / np.sqrt(len(ranks))))


def _panel_columns(panel: pd.DataFrame, targets: pd.Index) -> dict[str, pd.Series]:
    _check_frame(panel, "panel")
    named = [name for name in panel.columns if str(name).strip().lower() == "amplicon"]
    panel = _named(panel.set_index(named[0]) if named else panel, "panel")
    if not panel.index.equals(targets):
        if len(absent := targets.difference(panel.index, sort=False)):
            shown = listed(absent, quote=False)
            raise InputError(f"The panel lacks {len(absent)} of the targets: {shown}.")
        panel = panel.reindex(targets)
    return {str(name).strip().lower(): column for name, column in panel.items()}


def _checked_annotation(annotation: dict[str, pd.Series], targets: pd.Index) -> pd.DataFrame:
    """Add positions to what the models read, from their columns or from names like chr1:101-200."""
    table = pd.DataFrame(annotation, targets)
    if "start" not in table and ":" in targets[0]:
        places = regions(targets.to_numpy(object))
        table = table.assign(**{key: cells for key, cells in places.items() if key not in table})
    if "gene" in table:
        table["gene"] = tidy_genes(table["gene"], table.get("chrom"))
    checked = checked_panel(table, targets)
    for name in ("start", "end"):
        cells = pd.to_numeric(table[name], errors="coerce") if name in table else np.nan
        positions = np.full(len(targets), np.asarray(cells, dtype=float))
        unknown = ~(np.abs(positions) < MAX_COUNT)
        positions[unknown] = 0
        checked[name] = pd.arrays.IntegerArray(positions.astype(np.int64), unknown)
    for name in ("exon", "transcript"):
        text = table[name].astype("string") if name in table else pd.Series(None, targets, "string")
        checked[name] = text.str.removesuffix(".0") if name in table else text
    return checked.assign(gc=table.get("gc", np.nan))


def with_gc_shares(panel: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Bring the ``gc`` column to shares from 0 to 1, or set it aside and say why."""
    given = panel["gc"]
    text = (
        given
        if is_numeric_dtype(given)
        else given.astype("string").str.strip("% ").str.replace(",", ".")
    )
    gc = pd.to_numeric(text, errors="coerce").astype(float)
    gc /= 100 if (gc > 1).sum() > (gc <= 1).sum() else 1
    if (bad := given.notna() & ~gc.between(0, 1)).any():
        note = (
            "GC bias was not corrected: the gc column must hold shares from 0 to 1 or "
            f"percentages, but target {panel.index[bad][0]} has {given[bad].iloc[0]}."
        )
        return panel.assign(gc=np.nan), [note]
    return panel.assign(gc=gc), []


def _check_frame(table: object, what: str) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The {what} must be a pandas DataFrame, not {type(table).__name__}.")


def _named(table: pd.DataFrame, what: str) -> pd.DataFrame:
    table = table.set_axis(pd.Index(list(map(str, table.index.tolist())), name="amplicon"), axis=0)
    table = table.set_axis(pd.Index([str(name) for name in table.columns], name="sample"), axis=1)
    for kind, names in (("target", table.index), ("sample or column", table.columns)):
        if names.has_duplicates:
            repeated = listed(names[names.duplicated()].unique(), quote=False)
            raise InputError(f"The {what} has duplicate {kind} names: {repeated}.")
    return table


def _numbers(counts: pd.DataFrame) -> pd.DataFrame:
    if counts.empty:
        raise InputError(
            f"The counts table is empty: {counts.shape[0]} targets, {counts.shape[1]} samples."
        )
    try:
        values = counts.to_numpy(dtype=float)
    except (TypeError, ValueError):
        values = counts.apply(pd.to_numeric, errors="coerce").astype(float).to_numpy()
    if not (values.min() >= 0 and values.max() <= MAX_COUNT):
        _refuse_values(counts, values)
    return pd.DataFrame(values, counts.index, counts.columns, copy=False)


def _refuse_values(counts: pd.DataFrame, values: np.ndarray) -> None:
    problems = {
        "missing or not finite": ~np.isfinite(values),
        "negative": values < 0,
        "too large to be reads": values > MAX_COUNT,
    }
    for problem, bad in problems.items():
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(
                f"Counts must be numbers of zero or more, but {bad.sum()} are {problem}; the first "
                f"is {counts.iat[row, column]} for target {counts.index[row]} "
                f"in sample {counts.columns[column]}."
            )
