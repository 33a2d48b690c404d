"""Fit a batch, by turns: copy number given the expected depths, and expected depths given it.

1. Compare each sample with the median of its nearest others, and fit its plainest CNVs.
2. Divide every sample's CNVs out, so that a fellow carrier no longer cancels them.
3. Predict each sample from the others, and measure the noise of each sample and target.
4. Fit the copy number again, and go back to 2 until it has settled.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from batchcheck.blocks import map_rows, median
from batchcheck.counts.quality import Batch, pools
from batchcheck.fit import model
from batchcheck.fit.expected import blend, first_guess, regression_weights
from batchcheck.fit.neighbours import nearest
from batchcheck.fit.noise import Noise, fit_noise
from batchcheck.fit.posterior import Chain, States, fit_samples

ROUNDS = 3
SETTLED = 1e-3  # nats for each target: a round that moves the evidence by less is the last
NEIGHBOURS = 40
PROBE_TARGETS = 3000  # on which weights and scales are learnt; more would change them little
RUN = 20  # neighbouring targets that are taken together from a large panel
CAUTION = 1.5  # the first round takes the noise for this much larger, as its reference is crude
FLOORS = 0.01, 0.002  # of the target's and the sample's typical depth: they keep logarithms finite
UNKNOWN = np.float32(1e4)  # a variance at which a target says nothing


@dataclass(frozen=True, eq=False)
class Fit:
    """The fit of the usable samples. Tables are samples by the targets of `Batch.reads`.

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
    evidence, evidence_per_target : numpy.ndarray
        Each sample's log evidence under the CNV model, at the targets that it has.
    shared, probe : numpy.ndarray
        The targets that all samples have, which are those of `Batch.counts`; and those on which
        samples are compared, which in a large panel are only some of them.
    chain : Chain
    """

    levels: Singles
    log_ratios: Singles
    fitted: Singles
    states: States
    noise: Noise
    seen: Bools
    evidence: Floats
    evidence_per_target: Floats
    shared: Ints
    probe: Ints
    chain: Chain

    @cached_property
    def lone(self) -> Bools:
        """The `lone_targets` of the states."""
        return lone_targets(self.states)

    @cached_property
    def sample_noise(self) -> Floats:
        """Each sample's typical standard deviation at a target that it has."""
        variance = self.noise.counting[:, self.probe] + self.noise.technical[:, self.probe]
        return np.sqrt(median(variance, axis=1), dtype=float)


def fit_batch(
    batch: Batch, allowed: Bools, whole_genes: bool = False, progress: bool = False
) -> Fit:
    """Fit two or more samples.

    Parameters
    ----------
    batch : Batch
        From `quality_control`.
    allowed : numpy.ndarray
        Whether the sample of each column may be a reference for the sample of each row.
    whole_genes : bool
        Give each named gene one copy number.
    progress : bool
        Show a bar during long work.

    Returns
    -------
    Fit
    """
    chain = Chain(model.mobility(batch.targets, whole_genes), batch.targets["control"].to_numpy())
    shared = batch.targets.index.get_indexer(batch.counts.index)
    probe = shared[spread_runs(len(shared), PROBE_TARGETS)]
    parts: list[tuple[slice | Ints, Ints]] = [(slice(None), probe)]
    parts += [(rows, rows) for rows in pools(batch.targets).values()]
    present = np.ascontiguousarray(batch.ploidy.T > 0)
    levels, typical_reads = _log_depths(batch, present, allowed)
    seen = _comparable(present, allowed)
    kin = ~allowed & allowed.any(axis=0) & ~np.eye(len(allowed), dtype=bool)
    # A sample with no reference, such as the only normal, has no calls, but its noise is measured.
    # Its residuals mirror the others' CNVs, so they say nothing of a target's noise.
    lonely = ~allowed.any(axis=1, keepdims=True)
    allowed = allowed | (lonely & ~np.eye(len(allowed), dtype=bool))

    def centre(deviations: Singles) -> Singles:
        """Take each sample's level, and each of its pools', out of both tables."""
        for rows, taken in parts:
            shift = median(deviations[:, taken], axis=1)[:, None]
            levels[:, rows] -= shift
            deviations[:, rows] -= shift
        return deviations

    def noise_of(residuals: Singles, expected: Singles) -> Noise:
        reads = np.exp(expected) * typical_reads
        reads *= np.maximum(batch.ploidy.T, 1)
        noise = fit_noise(residuals, reads, present & ~lonely, probe, kin)
        noise.technical[~(seen | (lonely & present))] = UNKNOWN
        return noise

    centre(levels - median(levels, axis=0))
    expected = first_guess(levels, allowed, probe)
    noise = noise_of(CAUTION * _step_residuals(centre(levels - expected)), expected)
    rounds, before = 0, np.full(len(levels), -np.inf)
    while True:
        log_ratios = levels - expected
        evidence, offsets, states = _copy_numbers(log_ratios, noise, chain, progress)
        levels -= offsets[:, None]
        log_ratios -= offsets[:, None]
        states[~seen] = model.NORMAL
        fitted = _segment_means(log_ratios, states, noise, chain)
        if rounds == ROUNDS or np.abs(evidence - before).mean() < SETTLED * levels.shape[1]:
            # A target of unknown variance adds the same to any evidence, and is taken out again.
            unknown = (noise.technical == UNKNOWN).sum(axis=1)
            evidence += unknown * np.log(2 * np.pi * UNKNOWN / 4) / 2
            scores = evidence, evidence / (levels.shape[1] - unknown)
            return Fit(
                levels, log_ratios, fitted, states, noise, seen, *scores, shared, probe, chain
            )

        # What a homozygous deletion leaves is too little to scale up.
        normal = np.subtract(levels, fitted, out=log_ratios)
        np.copyto(normal, expected, where=states == model.ABSENT)
        neighbours = nearest(normal[:, probe], allowed, NEIGHBOURS)
        variance = noise.counting[:, probe] + noise.technical[:, probe]
        residuals = normal[:, probe] - expected[:, probe]
        del log_ratios, fitted, noise, expected  # each is as large as the counts
        weights = regression_weights(normal[:, probe], neighbours, variance, residuals)
        expected = blend(normal, neighbours, weights)
        residuals = centre(np.subtract(normal, expected, out=normal))
        # One target alone could as well be noise, and must count in that target's.
        alone = lone_targets(states)
        residuals[alone] = levels[alone] - expected[alone]
        noise = noise_of(residuals, expected)
        del normal, residuals
        rounds, before = rounds + 1, evidence


def lone_targets(states: States) -> Bools:
    """Mark the losses and gains that cover one target only."""
    sides, alone = np.zeros_like(states), states != model.NORMAL
    sides[alone] = model.SIDES[states[alone]]
    changes = sides[:, 1:] != sides[:, :-1]
    alone[:, 1:] &= changes
    alone[:, :-1] &= changes
    return alone


def _log_depths(batch: Batch, present: Bools, allowed: Bools) -> tuple[Singles, Singles]:
    """Return log relative depths for two copies, and each sample's typical reads for one copy."""
    per_copy = batch.depth[batch.reads.columns].to_numpy()[:, None] / 2
    depths = np.empty(present.shape, dtype=np.float32)
    np.divide(batch.reads.to_numpy().T, per_copy, out=depths, casting="same_kind")
    depths /= np.maximum(batch.ploidy.T, 1)
    # Where a sample lacks a target, the typical reference stands in, and so changes no prediction.
    partial, references = np.flatnonzero(~present.all(axis=0)), allowed.any(axis=0)
    for pattern in np.unique(present[:, partial], axis=1).T:
        targets = partial[(present[:, partial] == pattern[:, None]).all(axis=0)]
        donors = pattern & references if (pattern & references).any() else pattern
        if donors.any():
            depths[np.ix_(~pattern, targets)] = median(depths[np.ix_(donors, targets)], axis=0)
    depths += FLOORS[0] * median(depths, axis=0) + FLOORS[1]
    return np.log(depths, out=depths), per_copy.astype(np.float32)


def _comparable(present: Bools, allowed: Bools) -> Bools:
    """Mark the targets that a sample has, and one of its references too."""
    seen = present & allowed.any(axis=1, keepdims=True)
    partial = ~present.all(axis=0)
    if partial.any():
        seen[:, partial] &= allowed.astype(np.float32) @ present[:, partial].astype(np.float32) > 0
    return seen


def _step_residuals(log_ratios: Singles) -> Singles:
    """Return stand-ins for residuals before any CNV is fitted: each target's smaller step."""
    steps = np.diff(log_ratios, axis=1)
    np.abs(steps, out=steps)
    log_ratios[:, 0], log_ratios[:, -1] = steps[:, 0], steps[:, -1]
    np.minimum(steps[:, 1:], steps[:, :-1], out=log_ratios[:, 1:-1])
    return log_ratios


def _copy_numbers(
    log_ratios: Singles, noise: Noise, chain: Chain, progress: bool
) -> tuple[Floats, Singles, States]:
    evidence, offsets = np.empty(len(log_ratios)), np.empty(len(log_ratios), dtype=np.float32)

    def block(rows: slice) -> States:
        tables = (log_ratios[rows], noise.counting[rows], noise.technical[rows])
        evidence[rows], offsets[rows], states = fit_samples(*tables, chain)
        return states

    return evidence, offsets, map_rows(block, log_ratios, "Copy number" if progress else None)


def _segment_means(log_ratios: Singles, states: States, noise: Noise, chain: Chain) -> Singles:
    """Return each segment's mean log ratio, free of the model's grid; 0 where it is normal."""
    samples, targets = np.divmod(np.flatnonzero(states != model.NORMAL), states.shape[1])
    starts = (targets == 0) | (states[samples, targets - 1] != states[samples, targets])
    segment = np.cumsum(starts | (chain.mobility[targets] == model.UNLINKED)) - 1
    precision = 1 / (noise.counting[samples, targets] + noise.technical[samples, targets])
    sums = np.bincount(segment, precision * log_ratios[samples, targets])
    fitted = np.zeros(log_ratios.shape, dtype=np.float32)
    fitted[samples, targets] = (sums / np.bincount(segment, precision))[segment]
    return fitted


def spread_runs(count: int, most: int) -> Ints:
    """Return about ``most`` of ``count`` positions, in runs of neighbours from end to end."""
    stride = -(-count // most)
    return np.flatnonzero(np.arange(count) // RUN % stride == 0)
