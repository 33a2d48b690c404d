"""What thermodynamic integration would give on a ladder, if every rung were sampled perfectly.

::

    estimate = trapezoid rule, over the ladder's temperatures t, of  E_t[log p(y | theta)]

Each expectation is computed on grids, with no sampler, so the estimate has the ladder's bias and no
Monte Carlo error. That makes it cheap to ask which ladder lies behind a published score.
The grids suit log ratios within about 3 of zero and, unless the priors are narrow, no rung between
0 and 0.01.
"""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

from analysis_lib.arrays import Floats, Ints
from analysis_lib.models.gene import GeneModel

INFERRED_RUNGS = 10  # with the fitted priors, this many give the authors' gene-level scores

LOG_SCALES = np.arange(-4, 3, 0.06)  # of a gene's noise, tau_0 z_g
LOG_TAUS = np.arange(-2.5, 2, 0.12)
LOG_SIGMAS = np.arange(-1.6, 1.9, 0.2)
MU0S = np.arange(-3, 3.1, 0.25)
MEAN_NODES, MEAN_REACH = 51, 8.0
TINY = 1e-300


def ladder_evidence(y: Floats, groups: Sequence[Ints], model: GeneModel, n_rungs: int) -> float:
    """Return the estimate of one sample's log evidence from evenly spaced temperatures."""
    temperatures = np.linspace(0, 1, n_rungs)
    return float(np.trapezoid(expectations(y, groups, model, temperatures), temperatures))


def expectations(
    y: Floats, groups: Sequence[Ints], model: GeneModel, temperatures: Floats
) -> Floats:
    """Return the expected log likelihood under the power posterior of each temperature.

    Given ``(mu_0, sigma)`` and ``tau_0`` the genes are independent. Arrays are indexed by
    temperature, then by the node of that pair, then by the node of ``tau_0``.
    """
    mu0s, log_sigmas = (grid.reshape(-1, 1) for grid in np.meshgrid(MU0S, LOG_SIGMAS))
    log_posterior = (
        stats.norm.logpdf(mu0s, 0, model.mu0_sd)
        + _log_prior(log_sigmas, model.sigma2)
        + _log_prior(LOG_TAUS, model.tau2)
    )
    scale_given_tau = np.exp(_log_prior(LOG_SCALES[:, None] - LOG_TAUS, model.z2))
    expected = np.zeros(1)
    for values in (y[rows] for rows in groups):
        means, widths = _mean_nodes(values)
        table = _log_density(values[:, None, None] - means[:, None]).sum(axis=0)
        mean_given_pair = stats.norm.pdf(means, mu0s, np.exp(log_sigmas)) * widths
        tempered = np.exp(temperatures[:, None, None] * (table - table.max()))
        mass = mean_given_pair @ (tempered @ scale_given_tau) + TINY
        expected = expected + mean_given_pair @ ((tempered * table) @ scale_given_tau) / mass
        log_posterior = log_posterior + np.log(mass)
    weights = np.exp(log_posterior - log_posterior.max(axis=(1, 2), keepdims=True))
    found = np.average(expected, axis=(1, 2), weights=weights)
    return np.where(temperatures == 0, _prior_expectation(model)(y).sum(), found)


@functools.cache
def _prior_expectation(model: GeneModel) -> CubicSpline:
    """Return one amplicon's expected log density at t = 0, as a function of its log ratio.

    A vague prior reaches far beyond the other grids, so this rung has a grid of its own.
    """
    ratios, sds = np.linspace(-3, 3, 25), np.hypot(model.mu0_sd, np.exp(LOG_SIGMAS))
    distances = np.linspace(-1, 1, 4001) * (3 + 6 * sds.max())
    by_tau = _log_prior(LOG_TAUS, model.tau2) + _log_prior(LOG_SCALES[:, None] - LOG_TAUS, model.z2)
    at_distance = np.average(
        _log_density(distances[:, None]), axis=1, weights=np.exp(by_tau).sum(axis=1)
    )
    by_sigma = stats.norm.pdf((ratios[:, None] - distances)[..., None], 0, sds)
    chances = by_sigma @ np.exp(_log_prior(LOG_SIGMAS, model.sigma2))
    return CubicSpline(ratios, chances @ at_distance / chances.sum(axis=1))


def _mean_nodes(values: Floats) -> tuple[Floats, Floats]:
    """Return nodes and their widths: fine at a gene's median for t = 1, and wide for small t."""
    finest = 2 * (values.std() + 0.02) / np.sqrt(values.size)
    steps = np.linspace(-1, 1, MEAN_NODES) * np.arcsinh(MEAN_REACH / finest)
    return np.median(values) + finest * np.sinh(steps), finest * np.cosh(steps)


def _log_density(distance: Floats, log_scale: Floats = LOG_SCALES) -> Floats:
    size = np.abs(distance) / np.exp(log_scale)
    return np.log(2 / np.pi) - log_scale - size - np.log1p(np.exp(-2 * size))


def _log_prior(log_root: Floats, prior: tuple[float, float]) -> Floats:
    """Return the log density of ``v``, less a constant, when ``exp(2 v)`` is inverse gamma."""
    shape, scale = prior
    return -2 * shape * log_root - scale * np.exp(-2 * log_root)
