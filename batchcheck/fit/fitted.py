"""The outcome of a fit."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from batchcheck.blocks import each_block, median
from batchcheck.fit import model
from batchcheck.fit.noise import Noise
from batchcheck.fit.posterior import Chain, States


@dataclass(frozen=True, eq=False)
class Fit:
    """The fit of the usable samples. Tables are samples by the targets of `Batch.reads`, read-only.

    Attributes
    ----------
    levels : numpy.ndarray
        Log depth for two copies, relative to the sample's own normal level.
    log_ratios : numpy.ndarray
        Of reads to expected reads.
    fitted, states : numpy.ndarray
        The log ratio of each segment, 0 where it is normal; and its row of `model.RATIOS`.
    noise : Noise
        The variance of the log ratios.
    seen : numpy.ndarray
        False where the sample lacks the target, or all that may be its references do.
    log_likelihood, log_likelihood_per_target : numpy.ndarray
        Each sample's log marginal likelihood under the CNV model, at the targets that it has.
    shared, probe : numpy.ndarray
        The targets that all samples have, which are those of `Batch.counts`; and those on which
        samples are compared, which in a large panel are only some of them.
    chain : Chain
    genotyped, in_doubt : numpy.ndarray
        The targets of the loci that were genotyped across the batch, and those of them at which
        another level could as well be two copies.
    predictors : numpy.ndarray
        Whether the sample of each column helped to predict the sample of each row.
    first_cnvs : dict
        For each sample in which some proved to be bias: its earlier `long_cnvs`, at the probe.
    """

    levels: Singles
    log_ratios: Singles
    fitted: Singles
    states: States
    noise: Noise
    seen: Bools
    log_likelihood: Floats
    log_likelihood_per_target: Floats
    shared: Ints
    probe: Ints
    chain: Chain
    genotyped: Ints
    in_doubt: Ints
    predictors: Bools
    first_cnvs: dict[int, Singles] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for table in (*vars(self).values(), self.noise.counting, self.noise.technical):
            if isinstance(table, np.ndarray):
                table.flags.writeable = False

    @property
    def evidence(self) -> Floats:
        """The released name of ``log_likelihood``. Elsewhere, evidence is what judges a sample."""
        return self.log_likelihood

    @property
    def evidence_per_target(self) -> Floats:
        """The released name of ``log_likelihood_per_target``."""
        return self.log_likelihood_per_target

    @cached_property
    def lone(self) -> Bools:
        """The `lone_targets` of the states."""
        return lone_targets(self.states)

    def long_cnvs(self, sample: int, targets: Ints) -> Singles:
        """Return a sample's fitted log ratios at some targets, without the CNVs of one target."""
        return np.where(self.lone[sample, targets], 0, self.fitted[sample, targets])

    @cached_property
    def sample_noise(self) -> Floats:
        """Each sample's typical standard deviation at a target that it has."""
        variance = self.noise.counting[:, self.probe] + self.noise.technical[:, self.probe]
        return np.sqrt(median(variance, axis=1), dtype=float)

    @property
    def wave(self) -> Floats:
        """Each sample's `model.wave_variance`."""
        return model.wave_variance(self.sample_noise)


def lone_targets(states: States) -> Bools:
    """Mark the losses and gains that cover one target only."""
    alone = states != model.NORMAL

    def block(rows: slice) -> None:
        changes = np.diff(model.SIDES.take(states[rows])) != 0
        alone[rows, 1:] &= changes
        alone[rows, :-1] &= changes

    each_block(block, states)
    return alone
