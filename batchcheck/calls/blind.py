"""Where a deletion could have been missed, so that the lack of a call means something."""

import numpy as np

from analysis_lib.arrays import Bools
from batchcheck.blocks import map_rows
from batchcheck.calls.find import MIN_SCORE
from batchcheck.fit import model
from batchcheck.fit.batch import Fit

# Standard deviations towards normal. In theory 1 deletion in 100 exceeds it. Real noise has heavier
# tails, and a fellow carrier adds to a target's, so about 1 in 20 does.
BAD_LUCK = 2.33


def blind_spots(fit: Fit) -> Bools:
    """Mark where losing one of two copies of that target alone could go without a call.

    A target is safe if its deletion would still reach `MIN_SCORE` when noise works against it.
    Longer deletions, and the loss of a man's only copy, are easier to see.
    """
    half, blur = float(np.sqrt(model.RATIOS[model.HALF])), float(model.BLUR[model.HALF])
    prior = float(model.PRIOR[model.HALF] / model.PRIOR[1:].sum())

    def block(rows: slice) -> Bools:
        counting, technical = fit.noise.counting[rows], fit.noise.technical[rows]
        normal = (counting + technical) / 4
        deleted = (counting + half**2 * technical) / 4 + blur**2
        gap = np.maximum(1 - half - BAD_LUCK * np.sqrt(deleted), 0)
        factor = np.log(prior) + (gap**2 / normal - BAD_LUCK**2 + np.log(normal / deleted)) / 2
        return (factor < MIN_SCORE * np.log(10)) | ~fit.seen[rows]

    return map_rows(block, fit.seen)
