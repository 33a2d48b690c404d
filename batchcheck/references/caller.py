"""The plainest CNV caller, by which references are judged.

It scales each sample by its median, divides by the mean of its references, centres on 1, and calls
every target under 0.7 or over 1.3.
"""

import numpy as np

from analysis_lib.arrays import Bools, Ints, Singles
from batchcheck.blocks import map_blocks, median_in_place
from batchcheck.fit.neighbours import NOBODY

LOSS, GAIN = 0.7, 1.3
TINY = 1e-9


def list_means(depths: Singles, lists: Ints) -> Singles:
    """Return the mean depths of each row of sample numbers; zeros for an empty one."""

    def block(rows: slice) -> Singles:
        weights = (lists[rows] != NOBODY).astype(np.float32)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
        return np.einsum("ik,ikj->ij", weights, depths[lists[rows]])

    return map_blocks(block, len(lists), size=50)


def pool_means(depths: Singles, allowed: Bools) -> Singles:
    """Return the mean depths of all the samples that each row allows."""

    def block(rows: slice) -> Singles:
        weights = allowed[rows].astype(np.float32)
        return weights @ depths / np.maximum(weights.sum(axis=1, keepdims=True), 1)

    return map_blocks(block, len(allowed), size=200)


def centres(depths: Singles, references: Singles) -> Singles:
    """Return each sample's median ratio to its reference, as a column."""
    return median_in_place((depths + TINY) / (references + TINY))[:, None]


def called(ratios: Singles) -> Bools:
    """Mark the targets that read as a loss or a gain."""
    return (ratios < LOSS) | (ratios > GAIN)
