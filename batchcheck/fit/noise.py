"""The noise of each sample at each target.

::

    variance = s_i^2 t_ij (1 + D / expected_ij)

``s`` is the sample's. ``t`` is the target's, from the samples that are unrelated to it, so that
a CNV cannot hide itself. ``D`` is the depth at which counting noise equals the rest. It is fitted,
because a table may hold mean depths and not reads, and so the units of the counts do not matter.
"""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Ints, Singles
from batchcheck.blocks import median

EVEN_DEPTHS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)  # candidates for D, over the batch's median depth
SHRINKAGE = 5  # samples' worth, by which a target's noise leans towards the panel's
CAP = 16.0  # variances: the most that one sample adds to the noise of a target or of itself
ROOT_ABSOLUTE_MEAN = 0.822  # of a standard normal
LEAST_VARIANCE = np.float32(1e-6)
CELLS_FOR_DEPTH = 20_000


@dataclass(frozen=True, eq=False)
class Scale:
    """The noise at a typical target: a column of each sample's technical variance, and ``D``."""

    variance: Singles
    even_depth: float


@dataclass(frozen=True, eq=False)
class Noise:
    """The two parts of the variance of a log ratio, as samples by targets, and their `Scale`."""

    counting: Singles
    technical: Singles
    scale: Scale


def _robust_variance(squares: Singles) -> Singles:
    """Return each row's variance from its mean root absolute value, which few outliers move."""
    return (np.sqrt(np.sqrt(squares)).mean(axis=1, keepdims=True) / ROOT_ABSOLUTE_MEAN) ** 4


def _even_depth(squares: Singles, expected: Singles) -> float:
    """Return the ``D`` under which the residuals are most alike at all depths."""
    typical = float(np.median(expected))

    def cost(depth: float) -> float:
        shape = 1 + np.float32(depth) / expected
        scales = _robust_variance(squares / shape) + LEAST_VARIANCE
        return float(np.log(scales).mean() + np.log(shape).mean())

    return min((typical * share for share in EVEN_DEPTHS), key=cost)


def fit_noise(
    residuals: Singles, expected: Singles, seen: Bools, probe: Ints, related: Bools
) -> Noise:
    """Fit the noise. Both tables are used up, since they can be large.

    Parameters
    ----------
    residuals, expected : numpy.ndarray
        Log ratios less fitted copy number, and expected reads, as samples by targets.
    seen : numpy.ndarray
        Which residuals tell of the noise.
    probe : numpy.ndarray
        The targets on which ``s`` and ``D`` are measured.
    related : numpy.ndarray
        Samples by samples: the others that may well share a sample's CNVs.

    Returns
    -------
    Noise
    """
    squares = np.square(residuals, out=residuals)
    few = probe[:: 1 + len(squares) * len(probe) // CELLS_FOR_DEPTH]
    few = few if len(few) > len(EVEN_DEPTHS) else probe
    even_depth = _even_depth(squares[:, few], expected[:, few])
    shallowness = np.divide(even_depth, expected, out=expected)
    squares /= 1 + shallowness

    def with_relatives(table: Singles) -> Singles:
        rows = related.any(axis=1)
        table[rows] += related[rows].astype(np.float32) @ table
        return table

    effective_n = (
        seen.sum(axis=0, dtype=np.float32) + SHRINKAGE - with_relatives(seen.astype(np.float32))
    )
    targets = np.ones_like(squares)
    for _ in range(2):
        samples = _robust_variance(squares[:, probe] / targets[:, probe]) + LEAST_VARIANCE
        targets *= CAP
        own = np.minimum(squares / samples, targets, out=targets)
        own *= seen
        totals = own.sum(axis=0)
        typical = np.median(totals[probe] / np.maximum(seen[:, probe].sum(axis=0), 1))
        targets = np.subtract(
            totals + SHRINKAGE * typical + LEAST_VARIANCE, with_relatives(own), out=own
        )
        targets /= effective_n

    relative = squares[:, probe] / targets[:, probe]
    capped = np.minimum(relative, CAP * _robust_variance(relative))
    targets *= capped.mean(axis=1, keepdims=True)
    targets += LEAST_VARIANCE
    scale = Scale(median(targets[:, probe], axis=1)[:, None], even_depth)
    return Noise(np.multiply(shallowness, targets, out=shallowness), targets, scale)
