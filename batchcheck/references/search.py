"""Build each sample's list: add whichever candidate brings the list's mean closest to the sample.

The sample's own CNVs are divided out first, and the candidates' are not. A candidate with any CNV
therefore makes the mean worse.
"""

import numpy as np

from analysis_lib.arrays import Floats, Ints, Singles
from batchcheck.blocks import CELLS_PER_BLOCK, map_blocks, median_in_place
from batchcheck.fit.neighbours import NOBODY

CANDIDATES = 30
SHORTEST, LONGEST = 3, 15  # beyond 15, a longer list removes under 3% of the noise
TOLERANCE = 0.02  # a longer list dilutes chance, so it wins unless it fits this much worse
FAR_OFF = 0.7  # a log ratio beyond which a target does no more harm: it is called in any case
FOLDS = 5


def choose_lists(levels: Singles, normal: Singles, candidates: Ints) -> Ints:
    """Choose every sample's references: with all targets, and without each fold in turn.

    Parameters
    ----------
    levels, normal : numpy.ndarray
        Log depths with and without their CNVs, samples by targets. Fold ``k`` is the targets
        ``k::FOLDS``.
    candidates : numpy.ndarray
        For each sample, a row of those that may be its references.

    Returns
    -------
    numpy.ndarray
        Samples by choices by references, best first and padded with `NOBODY`. The last choice is
        the one made with all targets.
    """

    def block(rows: slice) -> Ints:
        misfits = levels[candidates[rows]] - normal[rows, None]
        misfits -= median_in_place(misfits.copy())[..., None]
        np.clip(misfits, -FAR_OFF, FAR_OFF, out=misfits)
        folds = (misfits[..., fold::FOLDS].astype(float) for fold in range(FOLDS))
        products = np.stack([fold @ fold.transpose(0, 2, 1) for fold in folds], axis=1)
        whole = products.sum(axis=1, keepdims=True)
        products = np.concatenate([whole - products, whole], axis=1)
        lists = _grow(np.concatenate(products), np.repeat(candidates[rows], FOLDS + 1, axis=0))
        return lists.reshape(-1, FOLDS + 1, LONGEST)

    size = CELLS_PER_BLOCK // (candidates.shape[1] * levels.shape[1])
    return map_blocks(block, len(levels), max(1, size))


def _grow(products: Floats, candidates: Ints) -> Ints:
    """Grow many lists side by side, given the cross products of their candidates' misfits."""
    lists = np.arange(len(products))
    chosen = np.full((len(lists), LONGEST), NOBODY)
    squares, total = np.empty(chosen.shape), np.zeros(len(lists))
    # What each candidate would add to the squared length of the list's summed misfit.
    adds = np.where(candidates == NOBODY, np.inf, np.diagonal(products, axis1=1, axis2=2))
    for rank in range(LONGEST):
        best = adds.argmin(axis=1)
        total += adds[lists, best]
        chosen[:, rank], squares[:, rank] = candidates[lists, best], total / (rank + 1) ** 2
        adds += 2 * products[lists, best]
        adds[lists, best] = np.inf

    chosen[np.isinf(squares)] = NOBODY  # the candidates ran out
    good = squares <= (1 + TOLERANCE) * squares[:, SHORTEST - 1 :].min(axis=1, keepdims=True)
    length = np.maximum(LONGEST - good[:, ::-1].argmax(axis=1), SHORTEST)
    return np.where(np.arange(LONGEST) < length[:, None], chosen, NOBODY)
