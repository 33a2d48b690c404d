"""Set aside failed samples and amplicons with too few reads, and say why."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.counts.table import checked_tables

MIN_SAMPLE_DEPTH = 10.0  # the pseudocount would outweigh the reads
FAILED_SHARE = 0.02  # of a typical sample: well below the tenfold spread of a working batch
MIN_AMPLICON_DEPTH = 20.0  # counting noise alone is then over 20%
SHALLOW_SHARE = 0.2  # in a shallow batch, only amplicons this far below the rest are dropped
MIN_POOL_SIZE = 5  # a smaller pool has no trustworthy median


@dataclass(frozen=True, eq=False)
class Batch:
    """What passed quality control, and what did not.

    Attributes
    ----------
    counts, panel : pandas.DataFrame
        Usable amplicons and samples, and those amplicons' annotation.
    depth : pandas.Series
        The median count of every input sample, in input order.
    failed : dict of str to str
        The reason for each sample that was set aside.
    dropped : list of str
        Amplicons with too few reads.
    """

    counts: pd.DataFrame
    panel: pd.DataFrame
    depth: pd.Series
    failed: dict[str, str]
    dropped: list[str]


def pools(panel: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the rows of each named primer pool that is large enough to centre on."""
    rows = panel.groupby("pool").indices
    return {str(name): members for name, members in rows.items() if len(members) >= MIN_POOL_SIZE}


def quality_control(counts: pd.DataFrame, panel: pd.DataFrame | None = None) -> Batch:
    """Validate the input, then set aside failed samples and low-count amplicons.

    Parameters
    ----------
    counts, panel : pandas.DataFrame
        As for `checked_tables`.

    Returns
    -------
    Batch
    """
    counts, panel = checked_tables(counts, panel)
    values = counts.to_numpy()
    # Targets that nobody covers say nothing about a sample's depth.
    covered = values.max(axis=1) > 0
    depth = np.median(values[covered] if covered.any() else values, axis=0)
    failed = _too_shallow(depth, counts.columns, "median depth")
    for name, rows in pools(panel).items():
        pool_depth = np.median(values[rows], axis=0)
        if np.median(pool_depth) >= MIN_AMPLICON_DEPTH:  # else the amplicons are at fault
            failed = _too_shallow(pool_depth, counts.columns, f"depth in pool {name}") | failed

    usable = ~counts.columns.isin(list(failed))
    kept = np.ones(len(counts), dtype=bool)
    if usable.any():
        least = min(MIN_AMPLICON_DEPTH, SHALLOW_SHARE * float(np.median(depth[usable])))
        kept = np.median(values[:, usable], axis=1) >= least
        # A sample from another panel can be deep, but only where the rest have no reads.
        if 0 < kept.sum() < kept.size:
            astray = usable & (np.median(values[kept], axis=0) < SHALLOW_SHARE * depth)
            reason = "its reads are on amplicons that the other samples lack"
            failed |= dict.fromkeys(counts.columns[astray], reason)
            usable &= ~astray
    return Batch(
        counts.loc[kept, usable],
        panel[kept],
        pd.Series(depth, counts.columns),
        failed,
        counts.index[~kept].tolist(),
    )


def copies(batch: Batch) -> list[list[str]]:
    """Return each set of usable samples that have the same counts, up to depth."""
    alike: dict[int, list[str]] = {}
    for name, reads in zip(batch.counts.columns, batch.counts.to_numpy().T, strict=True):
        shares = (reads / batch.depth[name]).astype(np.float32)  # forgets the division's rounding
        alike.setdefault(hash(shares.tobytes()), []).append(name)
    return [names for names in alike.values() if len(names) > 1]


def _too_shallow(depth: np.ndarray, samples: pd.Index, what: str) -> dict[str, str]:
    # The upper quartile stands for a typical sample even when half of the batch failed.
    least = max(MIN_SAMPLE_DEPTH, FAILED_SHARE * float(np.quantile(depth, 0.75)))
    return {
        name: f"{what} is {value:.3g}, below the minimum of {least:.0f}"
        for name, value in zip(samples, depth, strict=True)
        if value < least
    }
