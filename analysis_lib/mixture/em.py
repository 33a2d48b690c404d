"""Fits of one component and of two, by EM from a few starts.

The E step gives each point its probability of belonging to each component. The M step is exact
for the Gaussian and Laplace families. For the others it takes reweighted least-squares steps,
each of which maximises a lower bound that touches the likelihood, so the likelihood never falls
and the fixed points are its local maxima. As in the paper, the starts cut the scores into a low and
a high part, so a higher maximum with a narrow component in the middle is often missed.

A mixture's likelihood is unbounded: a component can shrink onto one point. So no component's
scale may fall below ``floor`` times the one-component scale. The bound moves with the data, which
keeps the likelihood ratio invariant to shifting and scaling.

Kernels take sorted, standardised scores. A two-component fit is the array
``[weight of the second, location 1, scale 1, location 2, scale 2]``.
"""

import math

import numpy as np

from analysis_lib.arrays import Floats
from analysis_lib.compiled import kernel
from analysis_lib.mixture.families import (
    GAUSSIAN,
    GENNORM,
    GENNORM_SHAPE,
    LAPLACE,
    LOG_CONSTANTS,
    influence,
    penalty,
)

TOLERANCE = 1e-4
MAX_ITERATIONS = 1000
RESTARTS = 3
SCALE_FLOOR = 0.05
TINY = 1e-12


@kernel
def _laplace_step(x: Floats, weights: Floats, total: float) -> tuple[float, float]:
    below, i = weights[0], 0
    while below < 0.5 * total - TINY and i < x.size - 1:
        i += 1
        below += weights[i]
    # Any point between two middle values is a maximum; the midpoint treats both sides alike.
    tied = abs(below - 0.5 * total) <= TINY and i < x.size - 1
    location = 0.5 * (x[i] + x[i + 1]) if tied else x[i]
    spread = 0.0
    for i in range(x.size):
        spread += weights[i] * abs(x[i] - location)
    return location, spread / total


@kernel
def _m_step(
    code: int, x: Floats, weights: Floats, location: float, scale: float
) -> tuple[float, float]:
    """Improve one component's location and scale, given each point's weight in it."""
    total = max(weights.sum(), TINY)
    if code == LAPLACE:
        return _laplace_step(x, weights, total)
    mass, first, second = 1e-300, 0.0, 0.0
    for i in range(x.size):
        offset = x[i] - location
        weight = weights[i] if code == GAUSSIAN else weights[i] * influence(code, offset / scale)
        mass += weight
        first += weight * offset
        second += weight * offset * offset
    location += first / mass
    if code != GENNORM:
        return location, math.sqrt(max(second - first * first / mass, 0.0) / total)
    spread = 0.0
    for i in range(x.size):
        spread += weights[i] * penalty(code, x[i] - location)
    return location, (GENNORM_SHAPE * spread / total) ** (1 / GENNORM_SHAPE)


@kernel
def _fit_component(
    code: int, x: Floats, weights: Floats, min_scale: float, precision: float
) -> tuple[float, float]:
    location, scale = _m_step(GAUSSIAN, x, weights, 0.0, 1.0)
    for _ in range(MAX_ITERATIONS):
        old_location, old_scale = location, max(scale, min_scale)
        location, scale = _m_step(code, x, weights, old_location, old_scale)
        scale = max(scale, min_scale)
        if abs(location - old_location) + abs(scale - old_scale) < precision * scale:
            break
    return location, scale


@kernel
def fit_one(code: int, x: Floats) -> tuple[float, float, float]:
    """Fit one component, and return its log likelihood, location and scale."""
    location, scale = _fit_component(code, x, np.ones(x.size), 1e-9, 1e-6)
    total = -x.size * (LOG_CONSTANTS[code] + math.log(scale))
    for value in x:
        total -= penalty(code, (value - location) / scale)
    return total, location, scale


@kernel
def _e_step(code: int, x: Floats, fit: Floats, first: Floats, second: Floats) -> float:
    """Fill in each point's membership of the two components, and return the log likelihood."""
    lead_1, lead_2 = math.log((1.0 - fit[0]) / fit[2]), math.log(fit[0] / fit[4])
    inverse_1, inverse_2 = 1.0 / fit[2], 1.0 / fit[4]
    total, product = -x.size * LOG_CONSTANTS[code], 1.0
    for i in range(x.size):
        one = lead_1 - penalty(code, (x[i] - fit[1]) * inverse_1)
        two = lead_2 - penalty(code, (x[i] - fit[3]) * inverse_2)
        factor = 1.0 + math.exp(-abs(one - two))
        second[i] = 1.0 / factor if two > one else 1.0 - 1.0 / factor
        first[i] = 1.0 - second[i]
        total += max(one, two)
        product *= factor  # one logarithm for many points
        if product > 1e200:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def run_em(
    code: int, x: Floats, split: int, min_scale: float, iterations: int
) -> tuple[float, Floats]:
    """Run EM from the partition ``x[:split]``, ``x[split:]``; return log likelihood and fit."""
    first, second, fit = np.zeros(x.size), np.zeros(x.size), np.empty(5)
    first[:split], second[split:] = 1.0, 1.0
    fit[0] = 1.0 - split / x.size
    fit[1], fit[2] = _fit_component(code, x, first, min_scale, 1e-2)
    fit[3], fit[4] = _fit_component(code, x, second, min_scale, 1e-2)
    previous = -np.inf
    for _ in range(iterations):
        current = _e_step(code, x, fit, first, second)
        fit[0] = min(max(second.sum() / x.size, TINY), 1.0 - TINY)
        fit[1], fit[2] = _m_step(code, x, first, fit[1], fit[2])
        fit[3], fit[4] = _m_step(code, x, second, fit[3], fit[4])
        fit[2], fit[4] = max(fit[2], min_scale), max(fit[4], min_scale)
        if abs(current - previous) < TOLERANCE * x.size:
            break
        previous = current
    return _e_step(code, x, fit, first, second), fit


@kernel
def _best_split(sums: Floats) -> int:
    """Return the global two-means optimum, which in one dimension a scan finds."""
    n, best, split = sums.size - 1, -1.0, 1
    for k in range(1, n):
        between = sums[k] ** 2 / k + (sums[n] - sums[k]) ** 2 / (n - k)
        if between > best + 1e-9:
            best, split = between, k
    return split


@kernel
def _random_split(x: Floats, sums: Floats, chance: float) -> int:
    """Return the two-means optimum that Lloyd's iteration reaches from a random partition."""
    n = x.size
    split = 1 + int(chance * (n - 1))
    for _ in range(n):
        middle = 0.5 * (sums[split] / split + (sums[n] - sums[split]) / (n - split))
        moved = min(max(int(np.searchsorted(x, middle + 1e-9)), 1), n - 1)
        if moved == split:
            break
        split = moved
    return split


@kernel
def likelihood_ratio(code: int, x: Floats, chances: Floats, floor: float) -> tuple[float, Floats]:
    """Return twice the log likelihood ratio of two components to one, and the two-component fit.

    EM starts from the best k-means partition, and from a random one for each of ``chances``.
    """
    null, location, scale = fit_one(code, x)
    sums = np.zeros(x.size + 1)
    sums[1:] = np.cumsum(x)
    # One component is itself a two-component fit, so the ratio is never negative.
    best, best_fit = null, np.array([0.5, location, scale, location, scale])
    tried = np.zeros(x.size, dtype=np.bool_)
    for start in range(chances.size + 1):
        split = _best_split(sums) if start == 0 else _random_split(x, sums, chances[start - 1])
        if not tried[split]:
            tried[split] = True
            value, fit = run_em(code, x, split, floor * scale, MAX_ITERATIONS)
            if value > best:
                best, best_fit = value, fit
    return 2.0 * (best - null), best_fit
