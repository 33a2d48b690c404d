"""Learn from the batch the bias that a panel gives no GC content for.

Strong bias lifts or sinks whole genes, and a first fit takes each for a CNV. Once those are
divided out, no later round can see the bias. So a sample with many CNVs gets a second start:

1. Place the samples along the main directions in which their steps between targets differ.
2. Give each target its slope along each direction. That stands in for its GC content.
3. Fit the sample's response to those slopes.

Only the start changes. Later rounds predict the sample from the others as usual.
"""

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from batchcheck.blocks import map_blocks, median, rows_per_block
from batchcheck.fit import model
from batchcheck.fit.layout import Layout, spread_runs
from batchcheck.fit.neighbours import standard_steps
from batchcheck.fit.posterior import States
from batchcheck.fit.response import powers, response_despite_cnvs

MANY_CNVS = 3  # of three targets or more: one or two are believed, and never explained away
DIRECTIONS, DEGREE = 3, 2
LEFT_OUT = 3  # relatives or replicates can share both a pattern and a CNV
FEWEST_TRAINING = 2 * DIRECTIONS
STRETCHES = 30  # of a panel: slopes are noisy, so targets are compared a stretch apart
MOST_CELLS, FEWEST_TARGETS = 1_000_000, 300  # limits on the work in a large batch


def maybe_biased(states: States, layout: Layout) -> Bools:
    """Mark the samples with many separate CNVs, and enough references to learn a bias from."""
    sides = model.SIDES[states[:, layout.probe]]
    inside = (
        (sides[:, 2:] != 0) & (sides[:, 2:] == sides[:, 1:-1]) & (sides[:, 2:] == sides[:, :-2])
    )
    n_cnvs = (np.diff(inside.astype(np.int8), prepend=0) > 0).sum(axis=1)
    return (n_cnvs >= MANY_CNVS) & (layout.allowed.sum(axis=1) >= LEFT_OUT + FEWEST_TRAINING)


def learnt_bias(deviations: Singles, biased: Bools, layout: Layout) -> Singles:
    """Return the bias of the marked samples, as rows of log ratios.

    Parameters
    ----------
    deviations : numpy.ndarray
        Of all samples' log depths from each target's median. The table is used up.
    biased : numpy.ndarray
        From `maybe_biased`.
    layout : Layout

    Returns
    -------
    numpy.ndarray
    """
    samples, probe = np.flatnonzero(biased), layout.probe
    own, places = deviations[np.ix_(samples, probe)], _places(deviations, probe)
    # Clipped, so that the few carriers of a CNV move its targets' slopes little.
    spread = median(np.abs(deviations), axis=0)
    limit = spread + np.median(spread)
    clipped = np.clip(deviations, -limit, limit, out=deviations)

    def block(rows: slice) -> Singles:
        weights = [_slope_weights(i, places, layout.allowed[i]) for i in samples[rows]]
        slopes = np.concatenate(weights, dtype=np.float32) @ clipped
        slopes -= median(slopes[:, probe], axis=1)[:, None]
        slopes /= slopes[:, probe].std(axis=1, keepdims=True) + np.float32(1e-6)
        basis = powers(slopes.reshape(len(weights), DIRECTIONS, -1), DEGREE)
        fitted = response_despite_cnvs(own[rows], basis[..., probe], 1 + len(probe) // STRETCHES)
        return (fitted[:, None] @ basis)[:, 0]

    return map_blocks(block, len(samples), max(4, rows_per_block(clipped)))


def _places(deviations: Singles, probe: Ints) -> Floats:
    """Return the samples' places along the directions. No CNV shapes them, as it has two steps."""
    few = probe[spread_runs(len(probe), max(FEWEST_TARGETS, MOST_CELLS // len(deviations)))]
    steps = standard_steps(deviations[:, few]).astype(float)
    return np.linalg.svd(steps - steps.mean(axis=0), full_matrices=False)[0][:, :DIRECTIONS]


def _slope_weights(sample: int, places: Floats, allowed: Bools) -> Floats:
    """Return the weights of the samples in each slope, without those that would count for most.

    Bias shows in the rest of the batch too, in lesser or opposite measure. A shared CNV does not.
    """
    references = np.flatnonzero(allowed)
    training = references[np.argsort(places[references] @ places[sample])[:-LEFT_OUT]]
    weights = np.zeros_like(places.T)
    weights[:, training] = np.linalg.pinv(places[training] - places[training].mean(axis=0))
    return weights
