"""Evidence of the state-space model by a particle filter: the paper's equation 10.

::

    w_j^m    = p(y_j | x_{j-1}^m)           weigh each particle by the next amplicon, and resample
    x_j^m    ~ p(x_j | x_{j-1}^m, y_j)      then move it
    log p(y) = sum_j log(mean_m w_j^m)      unbiased before the logarithm, so low after it

The paper names no proposal. This is the fully adapted one, which is exact here: on either side of
``y_j`` a Gaussian step times the Laplace likelihood is a shifted Gaussian, so the move is a mixture
of truncated Gaussians, and the weight is the sum of their masses.

The filter looks one amplicon ahead. A change of many jump sizes, such as a homozygous deletion, is
best explained by paths that set out earlier, and there the estimate falls far short. The sign of
that is a step at which a few particles carry all the weight, and the filter warns of it.

The authors' program, StateCNV, has a *guided* filter instead. It does not look ahead: it proposes
some moves about ``y_j``, and weighs each move by the model's density over the proposal's.
"""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import particles
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from analysis_lib.arrays import Floats
from analysis_lib.errors import InputError
from analysis_lib.evidence.grid import PAPER_MODEL
from analysis_lib.mixture.fit import check_whole_number
from analysis_lib.models.state_space import StateSpaceModel

# A step's mean weight has a relative error of about 1 / sqrt(ESS): a third, at this ESS.
MIN_ESS = 10
GUIDED_SHARE, GUIDED_RESAMPLING = 0.2, 0.98  # StateCNV's share of such moves, and least ESS / M
_GLOBAL_STATE = threading.Lock()


class DegeneracyWarning(UserWarning):
    """A few particles carried all the weight, so the evidence may be far too low."""


@dataclass(frozen=True, eq=False)
class ParticleEvidence:
    """The outcome of `particle_filter`.

    Attributes
    ----------
    running_evidence : numpy.ndarray
        The log evidence after each amplicon.
    weights : numpy.ndarray
        The normalised resampling weights, amplicons by particles. The auxiliary filter's are
        equal at the first amplicon, because that draw is exact.
    """

    running_evidence: Floats = field(repr=False)
    weights: Floats = field(repr=False)

    @property
    def log_evidence(self) -> float:
        """The log evidence of the whole locus."""
        return float(self.running_evidence[-1])

    @property
    def ess(self) -> Floats:
        """The effective number of particles at each amplicon."""
        return 1 / (self.weights**2).sum(axis=1)


class _FullyAdapted(particles.FeynmanKac):
    """The filter's moves and weights, under the names that `particles` calls."""

    def __init__(self, y: Floats, model: StateSpaceModel, rng: np.random.Generator) -> None:
        super().__init__(T=y.size)
        self.y, self.b, self.rng = y, model.noise_scale, rng
        # A row for each piece of the move: its prior share, its sd, and +1 below y or -1 above.
        p = model.jump_probability
        self.start, self.step = (
            np.array([(*part, side) for part in parts if part[0] > 0 for side in (1, -1)])
            for parts in ([(1, model.start_sd)], [(1 - p, model.drift_sd), (p, model.jump_sd)])
        )

    def _pieces(self, t: int, xp: Floats) -> tuple[Floats, Floats]:
        """Return each piece's log mass, and the log share of its Gaussian left by truncation."""
        share, sd, side = (self.step if t else self.start).T[:, :, None]
        gap = side * (self.y[t] - xp)
        kept = log_ndtr(gap / sd - sd / self.b)
        return np.log(share / (2 * self.b)) + 0.5 * (sd / self.b) ** 2 - gap / self.b + kept, kept

    def _log_predictive(self, t: int, xp: Floats) -> Floats:
        masses = self._pieces(t, xp)[0]
        peak = masses.max(axis=0)
        return peak + np.log(np.exp(masses - peak).sum(axis=0))

    def M0(self, N: int) -> Floats:
        return self.M(0, np.zeros(N))

    def M(self, t: int, xp: Floats) -> Floats:
        masses, kept = self._pieces(t, xp)
        ends = np.exp(masses - masses.max(axis=0)).cumsum(axis=0)
        piece = (ends < ends[-1] * self.rng.random(xp.size)).sum(axis=0)
        _, sd, side = (self.step if t else self.start)[piece].T
        log_quantile = kept[piece, np.arange(xp.size)] - self.rng.exponential(size=xp.size)
        return xp + side * sd * (sd / self.b + ndtri_exp(log_quantile))

    def logG(self, t: int, xp: Floats, x: Floats) -> Floats:
        return self._log_predictive(t, xp if t else np.zeros(x.size))

    def logeta(self, t: int, x: Floats) -> Floats:
        return self._log_predictive(t + 1, x)

    def time_to_resample(self, smc: particles.SMC) -> bool:
        return True


class _Guided(particles.FeynmanKac):
    """StateCNV's moves and weights."""

    def __init__(self, y: Floats, model: StateSpaceModel, rng: np.random.Generator) -> None:
        super().__init__(T=y.size)
        self.y, self.model, self.rng = y, model, rng

    def M0(self, N: int) -> Floats:
        return self.rng.normal(0, self.model.start_sd, N)

    def M(self, t: int, xp: Floats) -> Floats:
        steps = self.rng.standard_normal(xp.size)
        drifted, guided = xp + self.model.drift_sd * steps, self.y[t] + self.model.jump_sd * steps
        return np.where(self.rng.random(xp.size) < GUIDED_SHARE, guided, drifted)

    def logG(self, t: int, xp: Floats, x: Floats) -> Floats:
        b, p, jump_sd = self.model.noise_scale, self.model.jump_probability, self.model.jump_sd
        likelihood = -np.abs(self.y[t] - x) / b - np.log(2 * b)
        if t == 0:
            return likelihood
        drift = (x - xp, self.model.drift_sd)
        transition = _log_gaussian_pair(drift, (x - xp, jump_sd), p)
        proposal = _log_gaussian_pair(drift, (x - self.y[t], jump_sd), GUIDED_SHARE)
        return likelihood + transition - proposal


def _log_gaussian_pair(
    first: tuple[Floats, float], second: tuple[Floats, float], share_of_second: float
) -> Floats:
    """Return a mixture's log density, less its constant, from each part's distance and sd."""
    terms = [-0.5 * (distance / sd) ** 2 - np.log(sd) for distance, sd in (first, second)]
    with np.errstate(divide="ignore"):
        return np.logaddexp(
            np.log1p(-share_of_second) + terms[0], np.log(share_of_second) + terms[1]
        )


@contextlib.contextmanager
def _seeded_global_state(rng: np.random.Generator) -> Iterator[None]:
    """Lend NumPy's global generator to `particles`, which resamples with no other."""
    with _GLOBAL_STATE:
        before = np.random.get_state(legacy=False)  # noqa: NPY002
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(before)  # noqa: NPY002


def particle_filter(
    y: ArrayLike,
    model: StateSpaceModel = PAPER_MODEL,
    *,
    seed: int,
    n_particles: int = 1000,
    guided: bool = False,
) -> ParticleEvidence:
    """Estimate the log evidence of one locus under the state-space model.

    Parameters
    ----------
    y : array_like
        Log ratios in genomic order.
    model : StateSpaceModel
        The parameters.
    seed : int
        The same seed gives the same answer. NumPy's global generator is left as it was.
    n_particles : int
    guided : bool
        Use the authors' guided filter, to reproduce their scores. With few particles it is several
        nats too low on every sample, so it gives no warning.

    Returns
    -------
    ParticleEvidence

    Warns
    -----
    DegeneracyWarning
        If fewer than ten particles are effective at any amplicon.
    """
    check_whole_number("The seed", seed, 0)
    check_whole_number("The number of particles", n_particles, 2)
    values = np.asarray(y, dtype=float)
    if values.ndim != 1 or not values.size:
        raise InputError(f"The log ratios must be one locus's, but have shape {values.shape}.")
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise InputError(f"The log ratios must be finite, but {bad} are not.")

    rng = np.random.default_rng(seed)
    moves = (_Guided if guided else _FullyAdapted)(values, model, rng)
    resampling = {"resampling": "stratified", "ESSrmin": GUIDED_RESAMPLING} if guided else {}
    smc = particles.SMC(moves, N=n_particles, collect="off", **resampling)
    running, weights = np.empty(values.size), np.empty((values.size, n_particles))
    with _seeded_global_state(rng):
        for j, _ in enumerate(smc):
            running[j], weights[j] = smc.logLt, smc.W if guided or not j else smc.aux.W
    result = ParticleEvidence(running, weights)
    if result.ess.min() < MIN_ESS and not guided:
        warnings.warn(
            f"The particle filter degenerated: at amplicon {result.ess.argmin() + 1}, only "
            f"{result.ess.min():.1f} of {n_particles} particles were effective. The log evidence "
            "may be far too low. Use the numerical evidence, evidence.grid.running_evidence.",
            DegeneracyWarning,
            stacklevel=2,
        )
    return result
