"""The panel as a CNV meets it: in genomic order, with overlaps and each sample's normal copies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.counts.genes import memberships
from batchcheck.counts.order import in_genomic_order
from batchcheck.counts.table import checked_tables
from batchcheck.files.genome import chromosomes
from batchcheck.verdict.result import BatchResult

CHROMOSOME_ROOM = 2**40  # bases: each chromosome gets so many on one axis
NOT_DIPLOID = ("Y", "W", "M")


@dataclass(frozen=True, eq=False)
class Targets:
    """Every target of the panel, whether or not it can be called.

    Attributes
    ----------
    table : pandas.DataFrame
        Their annotation, in genomic order.
    samples : pandas.Index
        Every sample of the batch.
    ploidy : numpy.ndarray
        Targets by samples: the normal number of copies, or 0 where there is none.
    positions : numpy.ndarray
        Each target's row in the counts, or -1 if it was not counted.
    fitted : numpy.ndarray
        The targets that a call can cover.
    starts, ends : numpy.ndarray
        Their spans, with all chromosomes on one axis. Without coordinates, none overlaps another.
    """

    table: pd.DataFrame
    samples: pd.Index
    ploidy: NDArray[np.int8]
    positions: Ints
    fitted: Bools
    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, counts: pd.DataFrame, panel: pd.DataFrame | None, result: BatchResult) -> "Targets":
        """Lay out a checked batch. The ``panel`` may hold more targets than the counts."""
        reads, table = checked_tables(counts, panel)
        if panel is not None and len(panel) > len(reads) and "amplicon" not in panel:
            table = checked_tables(pd.DataFrame({"reads": 0}, panel.index), panel)[1]
        table = in_genomic_order(table[[]], table)[1]
        tracks, ploidy = result._tracks, np.full((len(table), reads.shape[1]), 2, np.int8)
        assert tracks is not None and result._ploidy is not None
        rows = pd.Series(tracks.targets.index.get_indexer(table.index))
        # A target without reads has as many copies as its neighbours.
        chroms = chromosomes(table)
        known = rows.where(rows >= 0).groupby(chroms)
        nearest = known.ffill().fillna(known.bfill()).fillna(-1).to_numpy(np.int64)
        ploidy[:, reads.columns.get_indexer(tracks.samples)] = result._ploidy[nearest]
        ploidy[nearest < 0] = np.where(np.isin(chroms[nearest < 0], NOT_DIPLOID), 0, 2)[:, None]
        positions = reads.index.get_indexer(table.index)
        return cls(table, reads.columns, ploidy, positions, (rows >= 0).to_numpy(), *_spans(table))

    @cached_property
    def placed(self) -> Bools:
        """Mark the targets that have coordinates."""
        return _placed(self.table)

    @cached_property
    def genes(self) -> dict[str, Ints]:
        """The rows of each gene."""
        found = memberships(self.table["gene"])
        order = np.argsort(found.genes, kind="stable")
        rows = np.split(found.targets[order], np.cumsum(np.bincount(found.genes)))[:-1]
        return dict(zip(found.names.tolist(), rows, strict=False))

    @cached_property
    def sites(self) -> Ints:
        """Give one number to neighbours that overlap so far that they count the same reads."""
        starts, ends = self.starts, self.ends
        shared = np.minimum(ends[1:], ends[:-1]) - np.maximum(starts[1:], starts[:-1])
        longer = np.maximum((ends - starts)[1:], (ends - starts)[:-1])
        return np.r_[0, np.cumsum(2 * shared <= longer)]

    @cached_property
    def _by_start(self) -> tuple[Ints, Ints, Ints]:
        order = np.argsort(self.starts, kind="stable")
        return order, self.starts[order], np.maximum.accumulate(self.ends[order])

    def reached(self, rows: Ints) -> tuple[Ints, Floats]:
        """Return the rows that a CNV over ``rows`` touches, and the share of each inside it."""
        if not self.placed[rows].all():
            return rows, np.ones(len(rows))
        return self._overlapping(self.starts[rows].min(), self.ends[rows].max())

    def between(self, chrom: str, start: int, end: int) -> tuple[Ints, Floats]:
        """Like `reached`, for a span of a chromosome that is given by its plain name."""
        there = np.flatnonzero((chromosomes(self.table) == chrom) & self.placed)
        if not len(there):
            return there, np.empty(0)
        origin = self.starts[there[0]] // CHROMOSOME_ROOM * CHROMOSOME_ROOM
        return self._overlapping(*(origin + min(base, CHROMOSOME_ROOM) for base in (start, end)))

    def _overlapping(self, start: int, end: int) -> tuple[Ints, Floats]:
        order, starts, furthest = self._by_start
        rows = np.sort(order[furthest.searchsorted(start, "right") : starts.searchsorted(end)])
        inside = np.minimum(self.ends[rows], end) - np.maximum(self.starts[rows], start)
        return rows[inside > 0], (inside / (self.ends[rows] - self.starts[rows]))[inside > 0]


def _placed(table: pd.DataFrame) -> Bools:
    return table[["chrom", "start", "end"]].notna().all(axis=1).to_numpy()


def _spans(table: pd.DataFrame) -> tuple[Ints, Ints]:
    placed = _placed(table)
    origins = (2 * pd.factorize(chromosomes(table))[0] + ~placed) * CHROMOSOME_ROOM
    starts, ends = (table[key].to_numpy(np.int64, na_value=0) for key in ("start", "end"))
    starts = np.where(placed, starts, np.arange(len(table)))
    return origins + starts, origins + np.maximum(ends * placed, starts + 1)
