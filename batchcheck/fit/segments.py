"""Runs of neighbouring targets, each in one sample."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Ints
from batchcheck.fit import model
from batchcheck.fit.posterior import Chain, States


@dataclass(frozen=True, eq=False)
class Segments:
    """Each run's row in the fit's tables, its first column, and the column after its last."""

    samples: Ints
    starts: Ints
    stops: Ints

    @staticmethod
    def of(states: States, chain: Chain) -> "Segments":
        """Return the runs of one state other than normal, by sample and then by position."""
        samples, targets = np.divmod(np.flatnonzero(states != model.NORMAL), states.shape[1])
        changes = states[samples, targets - 1] != states[samples, targets]
        first = np.flatnonzero(changes | (chain.mobility[targets] >= model.GAP))
        lengths = np.diff(first, append=len(targets))
        return Segments(samples[first], targets[first], targets[first] + lengths)

    @property
    def lengths(self) -> Ints:
        """The number of targets in each."""
        return self.stops - self.starts

    def among(self, chosen: Bools | slice) -> "Segments":
        """Return some of them."""
        return Segments(self.samples[chosen], self.starts[chosen], self.stops[chosen])

    def cells(self, most: int | None = None) -> tuple[tuple[Ints, Ints], Ints, Ints]:
        """List their cells, or at ``most`` so many of each, evenly spread.

        Returns
        -------
        cells : tuple of numpy.ndarray
            Rows and columns, to index a table with.
        first, segment : numpy.ndarray
            Each segment's first cell, and each cell's segment.
        """
        taken = self.lengths if most is None else np.minimum(self.lengths, most)
        first, segment = np.cumsum(taken) - taken, np.repeat(np.arange(len(taken)), taken)
        along = (np.arange(len(segment)) - first[segment]) * self.lengths[segment] // taken[segment]
        return (self.samples[segment], self.starts[segment] + along), first, segment
