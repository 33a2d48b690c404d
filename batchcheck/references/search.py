"""Build each sample's list: add whichever candidate brings its mean closest to the expected depths.

Those depths come from the fit, so they hold neither the sample's CNVs nor its noise. The
candidates keep their CNVs, so a candidate with any makes the mean worse.
"""

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.blocks import CELLS_PER_BLOCK, map_blocks, median_in_place
from batchcheck.fit.batch import Fit
from batchcheck.fit.neighbours import NOBODY, nearest

CANDIDATES = 30
SHORTEST, LONGEST = 3, 15  # beyond 15, a longer list removes under 3% of the noise
TOLERANCE = 0.01  # a longer list dilutes chance, so it wins unless it fits this much worse
FAR_OFF = 0.7  # a log ratio beyond which a target does no more harm: it is called in any case


def choose_lists(fit: Fit, candidates: Bools) -> Ints:
    """Return a row of references for each sample, best first and padded with `NOBODY`."""
    levels = fit.levels[:, fit.probe]
    expected = levels - fit.log_ratios[:, fit.probe]
    closest = nearest(levels - fit.fitted[:, fit.probe], candidates, CANDIDATES)
    own_noise = len(fit.probe) * fit.sample_noise**2

    def block(rows: slice) -> Ints:
        misfits = levels[closest[rows]] - expected[rows, None]
        misfits -= median_in_place(misfits.copy())[..., None]
        clipped = misfits.clip(-FAR_OFF, FAR_OFF).astype(float)
        return _grow(clipped @ clipped.transpose(0, 2, 1), closest[rows], own_noise[rows])

    size = CELLS_PER_BLOCK // (closest.shape[1] * levels.shape[1])
    return map_blocks(block, len(levels), max(1, size))


def _grow(products: Floats, candidates: Ints, own_noise: Floats) -> Ints:
    """Grow many lists side by side, given the cross products of their candidates' misfits."""
    lists = np.arange(len(products))
    chosen = np.full((len(lists), LONGEST), NOBODY)
    squares, total = np.empty(chosen.shape), np.zeros(len(lists))
    # What each candidate would add to the squared length of the list's summed misfit.
    adds = np.where(candidates == NOBODY, np.inf, np.diagonal(products, axis1=1, axis2=2))
    for rank in range(LONGEST):
        best = adds.argmin(axis=1)
        total += adds[lists, best]
        chosen[:, rank] = candidates[lists, best]
        squares[:, rank] = own_noise + total / (rank + 1) ** 2
        adds += 2 * products[lists, best]
        adds[lists, best] = np.inf

    chosen[np.isinf(squares)] = NOBODY  # the candidates ran out
    good = squares <= (1 + TOLERANCE) * squares[:, SHORTEST - 1 :].min(axis=1, keepdims=True)
    length = np.maximum(LONGEST - good[:, ::-1].argmax(axis=1), SHORTEST)
    return np.where(np.arange(LONGEST) < length[:, None], chosen, NOBODY)
