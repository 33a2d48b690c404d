"""How often another caller would misread a target, going by the fit.

Against a reference, a sample's log ratio is its fitted copy number, plus the amount by which the
reference misses its expected depth, plus its noise. The sample's own residuals have no part in
this, so a list cannot flatter itself by imitating them.
"""

import numpy as np

from analysis_lib.arrays import Bools, Singles
from batchcheck.blocks import map_blocks, median_in_place
from batchcheck.fit.batch import Fit

LOSS, GAIN = 0.7, 1.3  # the ratios beyond which a target reads as one
# Real noise has heavier tails than a Gaussian, so it is taken as logistic with the fitted variance.
LOGISTIC_SCALE = 0.5513


def chance_beyond_limits(fit: Fit, references: Bools) -> Singles:
    """Return the chance that each sample reads as a loss or gain at each probe target.

    Each row of ``references`` marks the samples whose mean depth is that sample's reference.
    """
    depths = np.exp(fit.levels[:, fit.probe])

    def block(rows: slice) -> Singles:
        cells = rows, fit.probe
        totals = references[rows].astype(np.float32) @ depths
        bias = fit.levels[cells] - fit.log_ratios[cells] - np.log(np.where(totals, totals, 1))
        bias -= median_in_place(bias.copy())[:, None]
        centre = bias + fit.fitted[cells] * ~fit.lone[cells]  # lone targets count in the noise
        scale = LOGISTIC_SCALE * np.sqrt(fit.noise.counting[cells] + fit.noise.technical[cells])
        below, above = (np.tanh((np.log(x) - centre) / scale / 2) for x in (LOSS, GAIN))
        return (1 + (below - above) / 2).astype(np.float32)

    return map_blocks(block, len(references), size=200)
