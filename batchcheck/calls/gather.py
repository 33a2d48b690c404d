"""All that a result says of CNVs, under the names of the samples and targets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.calls.ambiguous import describe_loci, doubted_targets, group_wide
from batchcheck.calls.blind import blind_spots
from batchcheck.calls.find import Calls, calls_table, no_calls
from batchcheck.calls.tracks import Tracks, tracks_of
from batchcheck.counts.quality import Batch
from batchcheck.fit.batch import Fit


@dataclass(frozen=True, eq=False)
class Cnvs:
    """The fields of `BatchResult` that have these names, and the `group_wide` calls."""

    calls: pd.DataFrame
    blind: pd.DataFrame
    ambiguous: list[dict[str, Any]]
    tracks: Tracks | None
    group_wide: pd.DataFrame


def gather_cnvs(batch: Batch, fit: Fit, calls: Calls, voters: Bools, groups: Ints) -> Cnvs:
    """Build the tables of calls and blind spots. The ``voters`` define the normal level."""
    doubted = doubted_targets(fit, calls, voters)
    # Where a deletion may have been taken for normal, no lack of a call is safe.
    blind = (blind_spots(fit) | doubted) & (batch.ploidy.T > 0)
    table = calls_table(calls, batch, voters)
    return Cnvs(
        table,
        _at_every_target(blind, batch),
        describe_loci(doubted, fit, calls, batch),
        tracks_of(batch, fit, calls),
        table[group_wide(calls, groups)],
    )


def no_cnvs(batch: Batch) -> Cnvs:
    """Return the outcome for a batch that is too small to fit: anything could have been missed."""
    return Cnvs(no_calls(), _at_every_target(batch.ploidy.T > 0, batch), [], None, no_calls())


def _at_every_target(blind: Bools, batch: Batch) -> pd.DataFrame:
    """Add, at the end, the targets that had too few reads to be called at all."""
    dropped = pd.Index(batch.dropped, dtype=batch.reads.index.dtype)
    empty = dropped.difference(batch.reads.index, sort=False)
    table = np.pad(blind, ((0, 0), (0, len(empty))), constant_values=True).T
    return pd.DataFrame(table, batch.reads.index.append(empty), batch.reads.columns, copy=False)
