"""What stays the same in every round of a fit: the targets, and who may predict whom."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Ints, Singles
from batchcheck.blocks import each_block, median
from batchcheck.counts.quality import MIN_AMPLICONS, Batch, pools
from batchcheck.fit import model
from batchcheck.fit.posterior import Chain
from batchcheck.fit.response import gc_basis

PROBE_TARGETS = 3000  # on which weights and scales are learnt; more would change them little
RUN = 20  # neighbouring targets that are taken together from a large panel
FLOORS = 0.01, 0.002  # of the target's and the sample's typical depth: they keep logarithms finite


@dataclass(frozen=True, eq=False)
class Layout:
    """The fixed parts of a fit.

    Attributes
    ----------
    batch, allowed
        As given to `fit_batch`.
    chain, shared, probe, seen
        As in `Fit`.
    present : numpy.ndarray
        Samples by targets: whether the sample has the target.
    pools : list of numpy.ndarray
        The targets of each primer pool.
    gc : numpy.ndarray or None
        The `gc_basis`, if the panel gives GC content.
    """

    batch: Batch
    allowed: Bools
    chain: Chain
    shared: Ints
    probe: Ints
    seen: Bools
    present: Bools
    pools: list[Ints]
    gc: Singles | None

    @classmethod
    def of(cls, batch: Batch, allowed: Bools, whole_genes: bool) -> "Layout":
        """Lay out a batch, given the arguments of `fit_batch`."""
        targets = batch.targets
        mobility, weights = model.mobility(targets, whole_genes), model.overlap_weights(targets)
        chain = Chain(mobility, targets["control"].to_numpy(), weights)
        shared = targets.index.get_indexer(batch.counts.index)
        distinct = shared[np.isin(shared, model.distinct_targets(weights))]
        distinct = distinct if len(distinct) >= MIN_AMPLICONS else shared
        probe = distinct[spread_runs(len(distinct), PROBE_TARGETS)]
        present = np.ascontiguousarray(batch.ploidy.T > 0)
        seen = _comparable(present, allowed)
        primer_pools, gc = [*pools(targets).values()], gc_basis(targets)
        return cls(batch, allowed, chain, shared, probe, seen, present, primer_pools, gc)

    @property
    def has_no_reference(self) -> Bools:
        """A column that marks such samples as the only normal."""
        return self.allowed.sum(axis=1, keepdims=True) == 0

    @property
    def predictors(self) -> Bools:
        """Like ``allowed``, but all may predict a sample with no reference, to give its noise."""
        return self.allowed | (self.has_no_reference & ~np.eye(len(self.allowed), dtype=bool))

    @property
    def related(self) -> Bools:
        """Samples by samples: the references of others that a sample may not have itself."""
        return ~self.allowed & self.allowed.any(axis=0) & ~np.eye(len(self.allowed), dtype=bool)

    @property
    def reads_per_copy(self) -> Singles:
        """A column of each sample's typical reads for one copy."""
        return self.batch.depth[self.batch.reads.columns].to_numpy(np.float32)[:, None] / 2

    def log_depths(self) -> Singles:
        """Return log relative depths for two copies, as samples by targets."""
        present, depths = self.present, np.empty(self.present.shape, dtype=np.float32)
        reads, per_copy = self.batch.reads.to_numpy(), self.reads_per_copy

        def block(targets: slice) -> None:
            depths[:, targets] = reads[targets].T / per_copy
            depths[:, targets] /= self._copies(targets)

        each_block(block, reads)
        # Where a sample lacks a target, the typical reference stands in: it changes no prediction.
        partial, references = np.flatnonzero(~present.all(axis=0)), self.allowed.any(axis=0)
        for pattern in np.unique(present[:, partial], axis=1).T:
            targets = partial[(present[:, partial] == pattern[:, None]).all(axis=0)]
            donors = pattern & references if (pattern & references).any() else pattern
            if donors.any():
                depths[np.ix_(~pattern, targets)] = median(depths[np.ix_(donors, targets)], axis=0)
        depths += FLOORS[0] * median(depths, axis=0) + FLOORS[1]
        return np.log(depths, out=depths)

    def reads_at(self, log_depths: Singles) -> Singles:
        """Return the reads that a table of `log_depths` stands for."""
        reads, per_copy = np.empty_like(log_depths), self.reads_per_copy

        def block(targets: slice) -> None:
            reads[:, targets] = np.exp(log_depths[:, targets]) * per_copy * self._copies(targets)

        each_block(block, reads.T)
        return reads

    def _copies(self, targets: slice) -> Singles:
        """Return each sample's normal copies at some targets, or 1 where it has none."""
        return np.maximum(self.batch.ploidy[targets].T, 1, dtype=np.float32, order="C")


def _comparable(present: Bools, allowed: Bools) -> Bools:
    """Mark the targets that a sample has, and one of its references too."""
    seen = present & allowed.any(axis=1, keepdims=True)
    partial = ~present.all(axis=0)
    if partial.any():
        seen[:, partial] &= allowed.astype(np.float32) @ present[:, partial].astype(np.float32) > 0
    return seen


def spread_runs(count: int, most: int) -> Ints:
    """Return about ``most`` of ``count`` positions, in runs of neighbours from end to end."""
    stride = -(-count // most)
    return np.flatnonzero(np.arange(count) // RUN % stride == 0)
