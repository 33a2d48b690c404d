"""The five location-scale families.

Each density is ``exp(-penalty(u)) / (constant * scale)`` with ``u = (x - location) / scale``, in
the parametrisation of `scipy.stats`. Kernels know a family by its position in `FAMILIES`.
"""

import math

import numpy as np

from analysis_lib.arrays import Floats
from analysis_lib.compiled import kernel
from analysis_lib.errors import InputError

FAMILIES = ("gaussian", "laplace", "student-t", "hypsecant", "gennorm")
GAUSSIAN, LAPLACE, STUDENT_T, HYPSECANT, GENNORM = range(5)
STUDENT_DF = 3.0
GENNORM_SHAPE = 1.5

LOG_CONSTANTS = (
    0.5 * math.log(2 * math.pi),
    math.log(2),
    math.log(math.pi * math.sqrt(STUDENT_DF) / 2),
    math.log(math.pi / 2),
    math.log(2 * math.gamma(1 + 1 / GENNORM_SHAPE)),
)


def family_code(family: str) -> int:
    """Return the number by which kernels know a family."""
    if family not in FAMILIES:
        raise InputError(f"Unknown family {family!r}. Choose from {', '.join(FAMILIES)}.")
    return FAMILIES.index(family)


@kernel
def penalty(code: int, u: float) -> float:
    """Return minus the log density of a standard member at ``u``, less its constant."""
    size = abs(u)
    if code == GAUSSIAN:
        return 0.5 * u * u
    if code == LAPLACE:
        return size
    if code == STUDENT_T:
        return 2.0 * math.log(1.0 + u * u / STUDENT_DF)
    if code == HYPSECANT:
        return size + math.log(1.0 + math.exp(-2.0 * size))
    return size * math.sqrt(size)


@kernel
def influence(code: int, u: float) -> float:
    """Return ``penalty'(u) / u``, the weight of a point in a reweighted least-squares step."""
    size = max(abs(u), 1e-8)
    if code == STUDENT_T:
        return (STUDENT_DF + 1.0) / (STUDENT_DF + u * u)
    if code == HYPSECANT:
        decay = math.exp(-2.0 * size)
        return (1.0 - decay) / ((1.0 + decay) * size)
    if code == GENNORM:
        return GENNORM_SHAPE / math.sqrt(size)
    return 1.0 if code == GAUSSIAN else 1.0 / size


@kernel
def _penalties(code: int, u: Floats) -> Floats:
    out = np.empty(u.size)
    for i in range(u.size):
        out[i] = penalty(code, u[i])
    return out


def log_density(
    family: str, x: Floats, location: Floats | float = 0.0, scale: Floats | float = 1.0
) -> Floats:
    """Return the log density at ``x``. The three arrays broadcast against each other."""
    code = family_code(family)
    u = (np.asarray(x, dtype=float) - location) / scale
    return -_penalties(code, np.ravel(u)).reshape(u.shape) - LOG_CONSTANTS[code] - np.log(scale)


def draw(family: str, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Draw from the family's standard member (location 0, scale 1)."""
    code = family_code(family)
    if code == GAUSSIAN:
        return rng.standard_normal(shape)
    if code == LAPLACE:
        return rng.laplace(size=shape)
    if code == STUDENT_T:
        return rng.standard_t(STUDENT_DF, shape)
    if code == HYPSECANT:
        return np.log(np.abs(rng.standard_cauchy(shape)))
    size = rng.gamma(1 / GENNORM_SHAPE, size=shape) ** (1 / GENNORM_SHAPE)
    return size * rng.choice([-1.0, 1.0], shape)
