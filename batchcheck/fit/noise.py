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
from batchcheck.blocks import each_block, median

EVEN_DEPTHS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)  # candidates for D, over the batch's median depth
SHRINKAGE = 5  # samples' worth, by which a target's noise leans towards the panel's
CAP = 16.0  # variances: the most that one sample adds to the noise of a target or of itself
ROOT_ABSOLUTE_MEAN = 0.822  # of a standard normal
LEAST_VARIANCE = np.float32(1e-6)
CELLS_FOR_DEPTH = 20_000
TURNS = 2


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
    few = probe[:: 1 + len(residuals) * len(probe) // CELLS_FOR_DEPTH]
    few = few if len(few) > len(EVEN_DEPTHS) else probe
    even_depth = _even_depth(residuals[:, few] ** 2, expected[:, few])

    def scaled_squares(columns: slice | Ints) -> Singles:
        return residuals[:, columns] ** 2 / (1 + even_depth / expected[:, columns])

    # The samples' noise and the targets' each need the other, so they are measured by turns.
    squares, telling = scaled_squares(probe), seen[:, probe]
    targets, turns = np.ones_like(squares), []
    for _ in range(TURNS):
        samples = _robust_variance(squares / targets) + LEAST_VARIANCE
        own = _capped(squares / samples, targets, telling)
        typical = float(np.median(own.sum(axis=0) / np.maximum(telling.sum(axis=0), 1)))
        targets = _from_others(own, telling, typical, related)
        turns.append((samples, typical))
    relative = squares / targets
    sample_variance = np.minimum(relative, CAP * _robust_variance(relative)).mean(1, keepdims=True)

    def fill(columns: slice) -> None:
        squares, telling = scaled_squares(columns), seen[:, columns]
        targets = np.ones_like(squares)
        for samples, typical in turns:
            own = _capped(squares / samples, targets, telling)
            targets = _from_others(own, telling, typical, related)
        residuals[:, columns] = technical = targets * sample_variance + LEAST_VARIANCE
        expected[:, columns] = technical * even_depth / expected[:, columns]

    each_block(fill, residuals.T)
    return Noise(expected, residuals, Scale(median(residuals[:, probe], 1)[:, None], even_depth))


def _capped(relative: Singles, targets: Singles, seen: Bools) -> Singles:
    """Return what each sample adds to each target's noise, given its squares over its own noise."""
    return np.minimum(relative, CAP * targets) * seen


def _from_others(own: Singles, seen: Bools, typical: float, related: Bools) -> Singles:
    """Return each target's noise in the samples that are unrelated to each."""
    rows = related.any(axis=1)

    def sum_of_others(table: Singles) -> Singles:
        others = table.sum(axis=0) - table
        others[rows] -= related[rows].astype(np.float32) @ table
        return others

    total = sum_of_others(own) + (SHRINKAGE * typical + LEAST_VARIANCE)
    return total / (sum_of_others(seen.astype(np.float32)) + SHRINKAGE)
