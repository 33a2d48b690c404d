"""Which samples failed, and why. A homozygous deletion, however large, is no failure."""

from functools import cached_property

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from analysis_lib.errors import InputError
from batchcheck.blocks import median
from batchcheck.counts.designs import LONG_DELETION, Designs, find_designs
from batchcheck.counts.gaps import (
    ABSENT,
    CHANCE,
    PRESENT,
    empty_ends,
    evenly,
    longest_deletion,
    places,
    working_depth,
)
from batchcheck.files.limits import MIN_TARGETS
from batchcheck.messages import Note, listed

MIN_SAMPLE_DEPTH = 10.0  # reads; counting noise is then nearly as large as a one-copy change
SHALLOW = 0.02  # of a typical sample, or target: well below the spread of a working batch
ASTRAY = 0.2  # of a sample's own depth
MIN_AMPLICONS = 10
MIN_POOL_SIZE = 5  # a smaller pool has no trustworthy median
OTHER_PANEL = "its reads are on targets that the other samples lack, so it may be of another panel"


def pools(panel: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the rows of each named primer pool that is large enough to centre on."""
    rows = panel.groupby("pool").indices if panel["pool"].notna().any() else {}
    return {str(name): members for name, members in rows.items() if len(members) >= MIN_POOL_SIZE}


def part(values: Floats, rows: Bools | None = None, columns: Bools | None = None) -> Floats:
    """Select from a table, which is copied only if something is left out."""
    if columns is None or columns.all():
        return values if rows is None or rows.all() else values[rows]
    return values[:, columns] if rows is None or rows.all() else values[np.ix_(rows, columns)]


class Screening:
    """A table's samples, as one test after another sets some of them aside.

    The ``variable`` targets, on Y or the mitochondrion, say nothing of a sample's quality.

    Attributes
    ----------
    failed : dict of str to str
        The first reason for which each sample was set aside.
    notes : list of str
        Sentences on what could not be told from a deletion.
    """

    def __init__(self, counts: pd.DataFrame, panel: pd.DataFrame, variable: Bools) -> None:
        self.values, self.samples = counts.to_numpy(), counts.columns
        self.panel, self.variable = panel, variable
        self.failed: dict[str, str] = {}
        self.notes: list[str] = []
        mean, typical = self.values.mean(axis=0), working_depth(self.values)
        self.has_reads = mean >= _least(mean)
        self.absent = self.values <= ABSENT * typical
        self.present = self.values >= np.where(self.has_reads, PRESENT * typical, np.inf)
        self.absent[variable] = self.present[variable] = False

    @property
    def usable(self) -> Bools:
        """The samples that have not failed so far."""
        return ~self.samples.isin(list(self.failed))

    @cached_property
    def expected(self) -> Ints:
        """The targets at which a sample of either sex can have reads."""
        return np.flatnonzero(self.present.any(axis=1))

    def fail_truncated(self) -> None:
        """Fail samples whose reads stop short, over more than one deletion could take."""
        ends = empty_ends(self.values, self.panel, self.expected)
        ends = {column: end for column, end in ends.items() if self.has_reads[column]}
        unsure = []
        for column, end in ends.items():
            # Files break at any point. Many that end alike, or with targets that only they have,
            # are of another design.
            alike = [other for other in ends if ends[other][0] == end[0]]
            if len(alike) > CHANCE or self._own_targets(alike) >= MIN_TARGETS:
                continue
            if places(self.panel.iloc[end]) > 1:
                self.failed[self.samples[column]] = (
                    f"it has no reads at the last {len(end):,} targets, from "
                    f"{self.panel.index[end[0]]} on, so its BAM file was probably cut short"
                )
            elif len(end) >= LONG_DELETION * len(self.panel):
                unsure.append(self.samples[column])
        if unsure:
            self.notes.append(
                Note(
                    f"The last targets have no reads in {listed(unsure, quote=False)}. This is "
                    "taken for a homozygous deletion, but an incomplete BAM file would look "
                    "the same.",
                    unsure,
                    "The last targets have no reads. This is taken for a homozygous deletion, "
                    "but an incomplete BAM file would look the same.",
                )
            )

    def find_designs(self, stated: list[Ints]) -> Designs:
        """Return every sample's design. If designs share too little, only the largest is kept."""
        taken = self.has_reads & self.usable
        absent, present = (m if taken.all() else m[:, taken] for m in (self.absent, self.present))
        stated = [column[taken] for column in stated]
        found = find_designs(absent, present, self.panel, self.samples[taken], stated)
        labels = np.zeros(len(self.samples), dtype=np.int64)
        labels[taken] = found.labels
        if not found.lacks.any() or found.shared.sum() >= MIN_AMPLICONS:
            return Designs(labels, found.lacks, found.notes)
        advice = "The panel designs share too few targets: check each design on its own."
        notes, sizes = [*found.notes[:1], advice], np.bincount(found.labels)
        if sizes.max() <= taken.sum() / 2:
            raise InputError(" ".join(notes))
        self.failed |= dict.fromkeys(self.samples[taken & (labels != sizes.argmax())], OTHER_PANEL)
        return Designs(np.zeros_like(labels), np.zeros_like(found.lacks[:, :1]), notes)

    def fail_shallow(self, shared: Bools) -> Floats:
        """Fail samples with too few reads, in all or in a primer pool. Return their depths."""
        # Targets that nobody covers say nothing about a sample's depth, nor do those that vary.
        nobody = self.absent.all(axis=1, where=self.has_reads & self.usable)
        covered = shared & ~nobody & ~self.variable
        covered = covered if covered.any() else shared
        depth = median(part(self.values, covered), axis=0)
        self._fail_below(_least(depth), depth, covered, "median depth")
        for name, rows in pools(self.panel).items():
            in_pool = covered & np.isin(np.arange(len(covered)), rows)
            if in_pool.sum() >= MIN_POOL_SIZE:
                own = median(self.values[in_pool], axis=0)
                if np.median(own) >= 2 * MIN_SAMPLE_DEPTH:  # else the targets are at fault
                    self._fail_below(_least(own), own, in_pool, f"median depth in pool {name}")
        return depth

    def fail_astray(self, deep: Bools, depth: Floats) -> None:
        """Fail samples that are deep, but only where the rest have no reads."""
        if 0 < deep.sum() < deep.size:
            theirs = median(evenly(self.values, deep), axis=0)
            for column in np.flatnonzero((theirs < ASTRAY * depth) & self.usable).tolist():
                if self._beside_deletion(column, deep) < ASTRAY * depth[column]:
                    self.failed[self.samples[column]] = OTHER_PANEL

    def _own_targets(self, columns: list[int]) -> int:
        """Count the targets that these samples have, and all the others lack."""
        others = self.has_reads & ~np.isin(np.arange(len(self.samples)), columns)
        return (self.present[:, columns].all(axis=1) & self.absent.all(axis=1, where=others)).sum()

    def _fail_below(self, least: float, depth: Floats, rows: Bools, what: str) -> None:
        """Fail samples of low ``depth`` over ``rows``, or correct it if a deletion is the cause."""
        for column in np.flatnonzero((depth < least) & self.usable).tolist():
            beside = self._beside_deletion(column, rows) if self.has_reads[column] else 0
            if beside >= least:
                depth[column] = beside
            else:
                self.failed[self.samples[column]] = (
                    f"{what} is {depth[column]:.3g}, below the minimum of {least:.0f}"
                )

    def _beside_deletion(self, column: int, rows: Bools) -> float:
        """Return a sample's median over ``rows`` without its longest deletion, or 0."""
        own = self.values[:, column]
        deleted = longest_deletion(own, self.panel, self.expected)
        if not len(deleted):
            return 0.0
        rest = rows.copy()
        rest[deleted[0] : deleted[-1] + 1] = False
        if rest.sum() < MIN_TARGETS <= (~rows[deleted]).sum():
            # It took a whole pool, but other pools' targets too, so the pool is not at fault.
            rest[np.setdiff1d(self.expected, deleted)] = True
        return float(np.median(own[rest])) if rest.sum() >= MIN_TARGETS else 0.0


def _least(depths: Floats) -> float:
    # The upper quartile stands for a typical sample even when half of the batch failed.
    return max(MIN_SAMPLE_DEPTH, SHALLOW * float(np.quantile(depths, 0.75)))
