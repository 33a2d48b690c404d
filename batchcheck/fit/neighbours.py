"""Which samples are most alike, whatever CNVs they carry.

Correlation ranks the carriers of a sample's CNV first, and a reference of carriers cancels it. So
samples are compared on the steps in log depth from each target to the next, where a CNV leaves
only its two edges, and those are clipped.
"""

import numpy as np

from analysis_lib.arrays import Bools, Ints, Singles
from batchcheck.blocks import map_blocks, median

CLIP = 3.0  # in a step's own spread and the typical one added, so about four standard deviations
NEIGHBOURS = 40  # the most that predict a sample
NOBODY = -1  # pads a row of sample numbers


def standard_steps(levels: Singles, clip: float = CLIP) -> Singles:
    """Return the clipped steps between neighbouring targets, given samples by targets."""
    steps = np.diff(levels, axis=1)
    steps -= median(steps, axis=0)
    spread = median(np.abs(steps), axis=0)
    # A few samples can agree on a step by chance, which must not make it all-important.
    steps /= spread + np.median(spread) + np.float32(1e-6)
    return np.clip(steps, -clip, clip, out=steps)


def nearest(levels: Singles, allowed: Bools, count: int) -> Ints:
    """Return each sample's ``count`` most alike among those that its row allows, nearest first."""
    steps = standard_steps(levels)
    half_squares = np.einsum("ij,ij->i", steps, steps) / 2
    count = max(1, min(count, int(allowed.sum(axis=1).max())))

    def block(rows: slice) -> Ints:
        apart = np.where(allowed[rows], half_squares - steps[rows] @ steps.T, np.inf)
        closest = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, closest, axis=1), axis=1)
        closest = np.take_along_axis(closest, order, axis=1)
        return np.where(np.take_along_axis(allowed[rows], closest, axis=1), closest, NOBODY)

    return map_blocks(block, len(steps), size=200)
