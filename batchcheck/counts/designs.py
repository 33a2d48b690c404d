"""Find samples of different panel designs in one table, before a filter can hide them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.counts.gaps import CHANCE, places
from batchcheck.files.limits import MIN_SHARE, MIN_TARGETS
from batchcheck.messages import Note, counted, listed

DESIGN_COLUMN = "panel design"  # of a sample sheet, for designs that the table cannot show
LONG_DELETION = 0.1  # of the targets: a longer gap is as likely a smaller design


@dataclass(frozen=True, eq=False)
class Designs:
    """Each sample's design as a number, the targets (rows) that each design lacks, and notes."""

    labels: Ints
    lacks: Bools
    notes: list[str]

    @cached_property
    def shared(self) -> Bools:
        """The targets that every design has."""
        return self.lacks.sum(axis=1) == 0


def find_designs(
    absent: Bools, present: Bools, panel: pd.DataFrame, samples: pd.Index, stated: list[Ints]
) -> Designs:
    """Look for many targets that one set of samples lacks and all the others have.

    A few stretches in a few samples could as well be homozygous deletions, and scattered gaps in
    one sample a poor library. They count as a design only if those samples have targets of their
    own too.

    Parameters
    ----------
    absent, present : numpy.ndarray
        Targets by samples: where there are next to no reads, and where there are plenty. Both are
        false at targets that say nothing of the design, as those on Y.
    panel : pandas.DataFrame
        The targets' annotation.
    samples : pandas.Index
        The samples' names.
    stated : list of numpy.ndarray
        The samples' designs by each column of the sheet that gives them.

    Returns
    -------
    Designs
    """
    gaps, notes = _shared_gaps(absent, present), []
    labels = np.zeros(len(samples), dtype=np.int64)
    for column in stated:
        labels = pd.factorize(labels * (len(samples) + 1) + pd.factorize(column)[0])[0]
    for lacking, rows in gaps:
        mutual = any((lacking != other).all() for other, _ in gaps)
        several, apart = lacking.sum() > 1, _separate_places(rows, panel, present)
        large = apart > 1 or rows.size >= LONG_DELETION * len(panel)
        finding = (
            f"{counted(lacking.sum(), 'sample')} ({listed(samples[lacking], 3, quote=False)}) "
            f"{'have' if several else 'has'} no reads at {rows.size:,} targets that the others "
            f"have ({listed(panel.index[rows], 3, quote=False)})"
        )
        if mutual or (several and apart > 1 and max(apart, lacking.sum()) > CHANCE):
            labels = pd.factorize(2 * labels + lacking)[0]
            notes.append(f"The table seems to mix panel designs: {finding}.")
        elif several and large and np.isin(labels[lacking], labels[~lacking]).any():
            notes.append(
                Note(
                    f"{finding}. This is taken for a homozygous deletion. If those samples "
                    "come from another panel design, say so in a column "
                    f"{DESIGN_COLUMN!r} of the sample sheet.",
                    samples[lacking],
                    "Many targets have no reads. This is taken for a homozygous deletion, but "
                    "another panel design would look the same.",
                )
            )
    return Designs(labels, _lacked_targets(absent, present, labels), notes)


def _shared_gaps(absent: Bools, present: Bools) -> list[tuple[Bools, Ints]]:
    """Return each set of samples that lacks many targets, with those targets' rows."""
    rows = np.flatnonzero(absent.any(axis=1) & present.any(axis=1))
    by_pattern: dict[bytes, list[int]] = {}
    for row in rows[(absent[rows] | present[rows]).all(axis=1)]:
        by_pattern.setdefault(absent[row].tobytes(), []).append(row)
    least = max(MIN_TARGETS, MIN_SHARE * len(absent))
    return [(absent[same[0]], np.array(same)) for same in by_pattern.values() if len(same) >= least]


def _separate_places(rows: Ints, panel: pd.DataFrame, present: Bools) -> int:
    """Count the deletions that it would take to explain these rows' absence."""
    targets = panel.iloc[rows]
    intact_so_far = np.cumsum(present.all(axis=1))[rows]
    # Inside a deletion, a target or two can pick up reads from a similar locus.
    stretches = len(np.unique(intact_so_far)) if np.ptp(intact_so_far) >= rows.size else 1
    if targets["gene"].notna().all():  # the rows of one gene may be out of order
        stretches = min(stretches, targets["gene"].nunique())
    return max(stretches, places(targets))


def _lacked_targets(absent: Bools, present: Bools, labels: Ints) -> Bools:
    """Mark, for each design, the targets that none of its samples has and another design does."""
    if not labels.any():
        return np.zeros((len(absent), 1), dtype=bool)
    members = [labels == label for label in range(labels.max() + 1)]
    rare = np.column_stack([2 * absent[:, own].sum(axis=1) > own.sum() for own in members])
    seen = np.column_stack([present[:, own].any(axis=1) for own in members])
    return rare & ~seen & ~rare.all(axis=1, keepdims=True)
