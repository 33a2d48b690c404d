"""Each sample's likelihood and posterior copy number, by the forward-backward recursions."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis_lib.arrays import Bools, Floats, Singles
from analysis_lib.compiled import kernel
from batchcheck.fit import model

MUCH_OF_THE_PANEL = 0.15  # a level that holds this share of the targets could be the normal one
FEWEST_CONTROLS = 5  # of fewer, one CNV or a few drop-outs could take the majority
# Nats for each target, when a sample's possible normal levels are compared. A CNV's level is
# blurred and the normal one is not, so that without a cost waves would make a CNV of most targets.
ALTERED_COST = 1.0
# A whole copy gained in one gene is a slight loss of the rest, if the wrong level is normal. Where
# controls allow both, whole copies must win. Without controls, impure tumours must not lose.
SLIGHT_COST, SLIGHT_COST_WITH_CONTROLS = 0.5, 1.5
RANGE = 1e20  # the recursions are rescaled only beyond this, as dividing takes most of their time
TARGETS_IN_CACHE = 8192
States = NDArray[np.int8]
Levels = tuple[float, ...]  # the compiler knows a tuple's length, and unrolls the loops over it


@dataclass(frozen=True, eq=False)
class Chain:
    """The panel as the model sees it: `model.mobility`, the controls, `model.overlap_weights`."""

    mobility: Floats
    control: Bools
    weights: Singles


@kernel
def _forward_backward(
    likelihood: Singles,
    mobility: Floats,
    prior: Levels,
    leave: Levels,
    sides: Levels,
    work: Floats,
    states: States,
) -> float:
    """Return one sample's log likelihood, and fill in its likeliest state at each target.

    A fresh level does not depend on the old one, so a step costs one pass over the levels. The
    caller makes every array, because that keeps the compilation short.
    """
    n_targets, n_levels = states.size, len(prior)
    forward, backward = work[:-1], work[-1]
    log_likelihood, total = 0.0, 1.0
    for k in range(n_levels):
        forward[-1, k] = prior[k]  # what comes before the first target
    for j in range(n_targets):
        fresh, total = 0.0, 0.0
        for k in range(n_levels):
            fresh += min(leave[k] * mobility[j], 1.0) * forward[j - 1, k]
        for k in range(n_levels):
            staying = 1.0 - min(leave[k] * mobility[j], 1.0)
            chance = (staying * forward[j - 1, k] + fresh * prior[k]) * likelihood[k, j]
            forward[j, k] = chance
            total += chance
        if not 1 / RANGE < total < RANGE:
            for k in range(n_levels):
                forward[j, k] /= total
            log_likelihood, total = log_likelihood + math.log(total), 1.0
    log_likelihood += math.log(total)

    for k in range(n_levels):
        backward[k] = 1.0
    for j in range(n_targets - 1, -1, -1):
        total, fresh = 0.0, 0.0
        for k in range(n_levels):
            total += forward[j, k] * backward[k]  # the posterior, up to this total
            fresh += prior[k] * likelihood[k, j] * backward[k]
        best, states[j] = 0.0, model.NORMAL
        if 2 * forward[j, model.NORMAL] * backward[model.NORMAL] < total:
            # Losses share their probability among several levels, so they are counted together.
            for side in (-1.0, 1.0):
                share = 0.0
                for k in range(n_levels):
                    share += forward[j, k] * backward[k] if sides[k] == side else 0.0
                for k in range(n_levels if 2 * share > total else 0):
                    if sides[k] == side and forward[j, k] * backward[k] > best:
                        best, states[j] = forward[j, k] * backward[k], k
        for k in range(n_levels):
            leaving = min(leave[k] * mobility[j], 1.0)
            backward[k] = (1.0 - leaving) * likelihood[k, j] * backward[k] + leaving * fresh
        if not 1 / RANGE < fresh < RANGE:
            for k in range(n_levels):
                backward[k] /= fresh
    return log_likelihood


def fit_samples(
    log_ratios: Singles, counting: Singles, technical: Singles, chain: Chain
) -> tuple[Floats, Floats, States]:
    """Fit the copy number of some samples, and the level that is normal in each.

    Parameters
    ----------
    log_ratios : numpy.ndarray
        Of reads to expected reads, samples by targets, centred on a first guess at normal.
    counting, technical : numpy.ndarray
        The two parts of their variance.
    chain : Chain

    Returns
    -------
    log_likelihood, offsets : numpy.ndarray
        Each sample's log likelihood, and the log ratio that is normal in it.
    states : numpy.ndarray
        A row of `model.RATIOS` for each sample and target.
    """
    n_samples, n_targets = log_ratios.shape
    controls, overlapping = np.flatnonzero(chain.control), np.flatnonzero(chain.weights < 1)
    effective_n = float(chain.weights.sum(dtype=float))
    prior, leave, sides = (tuple(map(float, x)) for x in (model.PRIOR, model.LEAVE, model.SIDES))
    likelihood = np.empty((len(model.RATIOS), n_targets), dtype=np.float32)
    work = np.empty((n_targets + 1, len(model.RATIOS)))

    def attempt(i: int, offset: float) -> tuple[float, float, States]:
        found = np.empty(n_targets, dtype=np.int8)
        observed = model.roots(log_ratios[i] - np.float32(offset))
        for start in range(0, n_targets, TARGETS_IN_CACHE):
            part = slice(start, start + TARGETS_IN_CACHE)
            likelihood[:, part] = model.densities(
                observed[part], counting[i, part], technical[i, part]
            )
        likelihood[:, overlapping] **= chain.weights[overlapping]
        likelihood[1:, controls] *= model.CONTROL_ODDS
        log_likelihood = _forward_backward(
            likelihood, chain.mobility, prior, leave, sides, work, found
        )
        # The change of variable makes it a density of the same numbers at every offset.
        return log_likelihood - effective_n * (offset + math.log(2 * math.pi)) / 2, offset, found

    has_controls = len(controls) >= FEWEST_CONTROLS
    slight_cost = SLIGHT_COST_WITH_CONTROLS if has_controls else SLIGHT_COST
    costs = ALTERED_COST * (model.SIDES != 0) + slight_cost * model.SLIGHT

    def is_anchored(states: States) -> bool:
        return not has_controls or (states[chain.control] == model.NORMAL).mean() > 1 / 2

    def merit(outcome: tuple[float, float, States]) -> tuple[bool, float]:
        log_likelihood, _, states = outcome
        return is_anchored(states), log_likelihood - costs[states] @ chain.weights

    def best(i: int) -> tuple[float, float, States]:
        first = attempt(i, 0.0)
        if (first[2] != model.NORMAL).mean() < MUCH_OF_THE_PANEL and is_anchored(first[2]):
            return first
        # A CNV over much of the panel drags the guess. Any large level, or the controls', may be 1.
        shares = np.bincount(first[2], minlength=len(model.RATIOS)) / n_targets
        shares[model.ABSENT] = 0
        places = [first[2] == k for k in np.flatnonzero(shares > MUCH_OF_THE_PANEL)]
        present = chain.control & (first[2] != model.ABSENT)
        places += [present] if present.any() else []
        others = [attempt(i, float(np.median(log_ratios[i, place]))) for place in places]
        return max([first, *others], key=merit)

    log_likelihood, offsets, states = zip(*map(best, range(n_samples)), strict=True)
    return np.array(log_likelihood), np.array(offsets), np.array(states)
