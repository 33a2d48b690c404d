"""All that a result says of CNVs, under the names of the samples and targets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.calls import doubt
from batchcheck.calls.blind import SAFE, resolution, sensitivity
from batchcheck.calls.events import number_events
from batchcheck.calls.find import Calls
from batchcheck.calls.lots import find_lots, shared_by_lots
from batchcheck.calls.table import calls_table, no_calls
from batchcheck.calls.tracks import Tracks, tracks_of
from batchcheck.counts.quality import Batch
from batchcheck.counts.rules import Rules
from batchcheck.fit.batch import Fit


@dataclass(frozen=True, eq=False)
class Cnvs:
    """The fields of `BatchResult` that have these names, and what its warnings and samples need.

    ``doubts`` has a row for each call, and a column of booleans for each filter that the counts
    alone decide. ``events`` numbers the CNVs from 1, and has a value for each call.
    """

    calls: pd.DataFrame
    blind: pd.DataFrame
    ambiguous: list[dict[str, Any]]
    tracks: Tracks | None
    unanchored: list[str]
    resolution: pd.Series
    doubts: pd.DataFrame
    events: Ints
    sensitivity: pd.DataFrame


def gather_cnvs(
    batch: Batch,
    fit: Fit,
    calls: Calls,
    rules: Rules,
    outliers: Bools,
    groups: Ints,
) -> Cnvs:
    """Build the tables of calls and blind spots."""
    voters = rules.allowed.any(axis=0) & ~outliers  # they define the normal level
    doubted, rivals = doubt.doubted_targets(fit, calls, voters), doubt.rival_levels(fit, calls)
    lots = find_lots(groups, batch.reads.columns.isin(rules.normals))
    group_wide, places = shared_by_lots(calls, fit, lots, ~outliers, rules.comparable)
    events = number_events(calls, fit, batch)
    doubts = {
        "normal_in_doubt": doubt.at_doubted_loci(calls, doubted),
        "unanchored": doubt.at_rival_levels(calls, rivals),
        "group_wide": group_wide,
        "bias": doubt.could_be_bias(calls, events),
    }

    # Where a deletion may have been taken for normal, or would not pass, no lack of a call is safe.
    chances = sensitivity(fit)
    chances[:, doubted] = 0
    chances[outliers | rivals.any(axis=1)] = 0
    for members, targets in places:
        chances[members, targets] = 0
    return Cnvs(
        calls_table(calls, events, batch, voters, fit.genotyped),
        _at_every_target((chances < SAFE) & (batch.ploidy.T > 0), batch),
        doubt.describe_loci(doubted, fit, calls, batch),
        tracks_of(batch, fit, calls),
        batch.reads.columns[rivals.any(axis=1)].tolist(),
        pd.Series(resolution(fit), batch.reads.columns).mask(outliers).astype("Int64"),
        pd.DataFrame(doubts),
        events,
        _at_every_target(chances, batch, 0),
    )


def no_cnvs(batch: Batch) -> Cnvs:
    """Return the outcome for a batch that is too small to fit: anything could have been missed."""
    blind = _at_every_target(batch.ploidy.T > 0, batch)
    nothing = pd.Series(dtype="Int64"), pd.DataFrame(), np.empty(0, np.int64), 0.0 * blind
    return Cnvs(no_calls(), blind, [], None, [], *nothing)


def _at_every_target(blind: np.ndarray, batch: Batch, fill: float = True) -> pd.DataFrame:
    """Add, at the end, the targets that had too few reads to be called at all."""
    dropped = pd.Index(batch.dropped, dtype=batch.reads.index.dtype)
    empty = dropped.difference(batch.reads.index, sort=False)
    table = np.pad(blind, ((0, 0), (0, len(empty))), constant_values=fill).T
    return pd.DataFrame(table, batch.reads.index.append(empty), batch.reads.columns, copy=False)
