"""Evidence of the gene-level model by thermodynamic integration: the paper's equations 4 and 5.

::

    p_t(theta | y)  is proportional to  p(y | theta)^t p(theta)
    log p(y)        =  integral over t in [0, 1] of E_t[log p(y | theta)]

NUTS estimates the expectation at each inverse temperature of a ladder, and the trapezoid rule
joins them. The runs are independent, so their Monte Carlo variances add, each times its squared
trapezoid weight. That error leaves out the rule's own bias, which is downwards: the integrand
climbs by thousands of nats just above t = 0. The paper's even ladder steps over that climb, and a
power ladder crowds its rungs into it.

The temperature and the log ratios are data of one compiled PyMC model, which therefore serves
every rung and every sample of a panel.
"""

import functools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import arviz as az
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy.linalg import helmert

from analysis_lib.arrays import Floats, Ints
from analysis_lib.errors import InputError
from analysis_lib.evidence.quadrature import PAPER_MODEL
from analysis_lib.mixture.fit import check_whole_number
from analysis_lib.models.gene import GeneModel

CHAINS = 2
# Looser than the usual 1.01 and 400, which the worst of hundreds of good chains would miss.
MAX_R_HAT, MIN_ESS = 1.05, 100


class SamplingWarning(UserWarning):
    """The chains may not represent their posteriors, so the estimate and its error may be off."""


@dataclass(frozen=True, eq=False)
class ThermodynamicEvidence:
    """The outcome of `thermodynamic_evidence`.

    Attributes
    ----------
    log_evidence : float
    standard_error : float
        Monte Carlo error, without the ladder's bias.
    rungs : pandas.DataFrame
        A row for each inverse ``temperature``: the ``expectation`` of the log likelihood and its
        ``standard_error``; the worst ``r_hat`` and bulk ``ess`` among the log likelihood and all
        parameters; and the number of ``divergences``.
    gene_means : numpy.ndarray
        Draws of each gene's mean, indexed by rung, draw and gene.
    """

    log_evidence: float
    standard_error: float
    rungs: pd.DataFrame = field(repr=False)
    gene_means: Floats = field(repr=False)


def power_ladder(size: int = 50, power: float = 5.0) -> Floats:
    """Return ``size`` inverse temperatures: even steps from 0 to 1, raised to ``power``."""
    check_whole_number("The number of temperatures", size, 2)
    if not power > 0:
        raise InputError(f"The ladder's power must be positive, not {power}.")
    return np.linspace(0, 1, size) ** power


def linear_ladder(size: int = 100) -> Floats:
    """Return evenly spaced inverse temperatures, by default the paper's."""
    return power_ladder(size, 1.0)


def thermodynamic_evidence(
    y: ArrayLike,
    groups: Sequence[Ints],
    model: GeneModel = PAPER_MODEL,
    *,
    seed: int,
    temperatures: ArrayLike | None = None,
    draws: int = 500,
    tune: int = 300,
) -> ThermodynamicEvidence:
    """Estimate one sample's log evidence under the gene-level model.

    Parameters
    ----------
    y : array_like
        The sample's log ratios.
    groups : sequence of numpy.ndarray
        The positions in ``y`` of each gene's amplicons.
    model : GeneModel
        The priors.
    seed : int
    temperatures : array_like, optional
        Rising from 0 to 1. By default `power_ladder`; `linear_ladder` gives the paper's.
    draws, tune : int
        Kept and warm-up iterations of each of two chains, at each temperature.

    Returns
    -------
    ThermodynamicEvidence

    Warns
    -----
    SamplingWarning
        If any rung has a high R-hat, a low effective sample size or a divergence.
    """
    check_whole_number("The seed", seed, 0)
    check_whole_number("The number of draws", draws, 10)
    check_whole_number("The number of warm-up iterations", tune, 10)
    ladder = _checked_ladder(power_ladder() if temperatures is None else temperatures)
    ordered = _in_gene_order(y, groups)
    compiled = _compile(tuple(map(len, groups)), model)

    rows, means = [], []
    for temperature, state in zip(
        ladder, np.random.SeedSequence(seed).generate_state(ladder.size), strict=True
    ):
        trace = nutpie.sample(
            compiled.with_data(y=ordered, temperature=np.array(temperature)),
            draws=draws,
            tune=tune,
            chains=CHAINS,
            seed=int(state),
            save_warmup=False,
            progress_bar=False,
        )
        rows.append({"temperature": temperature} | _summarise(trace))
        means.append(trace.posterior["mu"].to_numpy().reshape(-1, len(groups)))
    rungs = pd.DataFrame(rows)
    _warn_if_poor(rungs)

    weights = np.convolve(np.diff(ladder), [0.5, 0.5])
    return ThermodynamicEvidence(
        float(weights @ rungs["expectation"]),
        float(np.linalg.norm(weights * rungs["standard_error"])),
        rungs,
        np.array(means),
    )


@functools.lru_cache(maxsize=8)
def _compile(sizes: tuple[int, ...], model: GeneModel) -> Any:
    """Compile the power posterior for consecutive genes of the given sizes."""
    gene = np.repeat(np.arange(len(sizes)), sizes)
    with pm.Model() as tempered:
        y = pm.Data("y", np.zeros(gene.size))
        temperature = pm.Data("temperature", np.array(1.0))
        sigma2 = pm.InverseGamma("sigma2", *model.sigma2)
        tau2 = pm.InverseGamma("tau2", *model.tau2)
        z2 = pm.InverseGamma("z2", *model.z2, shape=len(sizes))
        # Near the prior, mu_0 and the gene means can only move together, and NUTS mixes slowly.
        # Rotated into an average and contrasts, with mu_0 integrated out, they are independent.
        from_mu0 = np.eye(len(sizes))[0] * len(sizes) * model.mu0_sd**2
        rotated = pm.Normal("rotated", 0, pt.sqrt(sigma2 + from_mu0), shape=len(sizes))
        mu = pm.Deterministic("mu", (helmert(len(sizes), full=True).T * rotated).sum(axis=1))
        scale = pt.sqrt(tau2 * z2)
        u = (y - mu[gene]) / scale[gene]
        # -log cosh u = log 2 + u - softplus(2 u), which cannot overflow.
        total = (u - pt.softplus(2 * u)).sum() - (sizes * pt.log(scale * math.pi / 2)).sum()
        pm.Potential("tempered", temperature * pm.Deterministic("total", total))
    with warnings.catch_warnings():
        # The model has no matrix product, so it loses nothing.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        return nutpie.compile_pymc_model(tempered)


def _summarise(trace: Any) -> dict[str, float]:
    log_likelihood = trace.posterior["total"].to_numpy()
    watched = trace.posterior[["total", "sigma2", "tau2", "z2", "mu"]]
    # ArviZ is several times faster on bare arrays of chains by draws.
    series = np.moveaxis(np.dstack([values.to_numpy() for values in watched.values()]), 2, 0)
    return {
        "expectation": log_likelihood.mean(),
        "standard_error": np.asarray(az.mcse(log_likelihood)).item(),
        "r_hat": np.max([az.rhat(chains) for chains in series]),
        "ess": np.min([az.ess(chains) for chains in series]),
        "divergences": int(trace.sample_stats["diverging"].sum()),
    }


def _warn_if_poor(rungs: pd.DataFrame) -> None:
    # Negated, so that the NaN of a stuck chain counts as poor.
    faults = {
        f"R-hat reaches {rungs['r_hat'].max():.3f}": ~(rungs["r_hat"] <= MAX_R_HAT),
        f"the effective sample size falls to {rungs['ess'].min():.0f}": ~(rungs["ess"] >= MIN_ESS),
        f"{rungs['divergences'].sum()} transitions diverged": rungs["divergences"] > 0,
    }
    if found := [f"{fault} (at {at.sum()} rungs)" for fault, at in faults.items() if at.any()]:
        warnings.warn(
            f"Thermodynamic integration sampled poorly: {'; '.join(found)}. "
            "Raise draws and tune, or use the numerical evidence.",
            SamplingWarning,
            stacklevel=3,
        )


def _checked_ladder(temperatures: ArrayLike) -> Floats:
    ladder = np.asarray(temperatures, dtype=float)
    if ladder.ndim != 1 or ladder.size < 2 or ladder[0] != 0 or ladder[-1] != 1:
        raise InputError("The temperatures must be a list that starts at 0 and ends at 1.")
    if not (np.diff(ladder) > 0).all():
        raise InputError("Each temperature must be above the one before it.")
    return ladder


def _in_gene_order(y: ArrayLike, groups: Sequence[Ints]) -> Floats:
    values = np.asarray(y, dtype=float)
    if values.ndim != 1:
        raise InputError(f"The log ratios must be one sample's, but have shape {values.shape}.")
    if not len(groups) or not all(map(len, groups)):
        raise InputError("There must be at least one gene, and each needs an amplicon.")
    rows = np.concatenate(groups)
    if rows.dtype.kind not in "iu" or not np.isin(rows, np.arange(values.size)).all():
        raise InputError(f"The genes must list positions among the {values.size} log ratios.")
    if bad := np.count_nonzero(~np.isfinite(values[rows])):
        raise InputError(f"The log ratios must be finite, but {bad} are not.")
    return values[rows]
