"""Each sample's expected log depth at every target, from the other samples."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from analysis_lib.compiled import kernel, map_threads
from batchcheck.blocks import CELLS_PER_BLOCK, each_block, map_blocks, median_in_place
from batchcheck.fit.neighbours import NOBODY, nearest

FIRST_NEIGHBOURS = 15  # their median is normal unless eight of them share a CNV
RIDGES = np.logspace(-3, 2, 11)  # times the mean eigenvalue
TAILS = 5.0  # degrees of freedom of the Student-t by which far targets are discounted
TINY = 1e-12
BLENDED_AT_ONCE = 50


def first_guess(levels: Singles, allowed: Bools, probe: Ints) -> Singles:
    """Return the median of each sample's nearest others, while no CNV is yet known.

    The edges of a CNV make its carriers look a little more alike. So the neighbours for each half
    of the panel are chosen on the other half.
    """
    guess, middle = np.empty_like(levels), probe[len(probe) // 2]
    for half, others in ((slice(middle), probe >= middle), (slice(middle, None), probe < middle)):
        neighbours = nearest(levels[:, probe[others]], allowed, FIRST_NEIGHBOURS)
        _fill_with_medians(guess[:, half], levels[:, half], neighbours)
    return guess


def _fill_with_medians(guess: Singles, levels: Singles, neighbours: Ints) -> None:
    members = [row[row != NOBODY] for row in neighbours]

    def block(targets: slice) -> None:
        for sample, row in enumerate(members):
            part = levels[row, targets]
            _sort_columns(part)
            guess[sample, targets] = (part[(len(row) - 1) // 2] + part[len(row) // 2]) / 2

    each_block(block, levels.T)


@kernel
def _sort_columns(table: Singles) -> None:
    """Sort a table of few rows by swapping neighbours, which vector instructions do at once."""
    n_rows, n_columns = table.shape
    for turn in range(n_rows):
        for row in range(turn % 2, n_rows - 1, 2):
            for j in range(n_columns):
                first, second = table[row, j], table[row + 1, j]
                table[row, j] = first if first < second else second
                table[row + 1, j] = second if first < second else first


def regression_weights(
    normal: Singles, neighbours: Ints, variance: Singles, residuals: Singles
) -> Floats:
    """Find the blend of its neighbours that is most like each sample, by ridge regression.

    The weights sum to 1. They are shrunk towards a mean in which quiet samples count most, by as
    much as the marginal likelihood asks for.

    Parameters
    ----------
    normal : numpy.ndarray
        Log depths with CNVs divided out, samples by targets.
    neighbours : numpy.ndarray
        For each sample, a row of sample numbers.
    variance, residuals : numpy.ndarray
        Of the previous fit, in the shape of ``normal``. They weigh the targets.

    Returns
    -------
    numpy.ndarray
        In the shape of ``neighbours``.
    """
    quietness = 1 / median_in_place(variance.copy()).astype(float)

    def block(rows: slice) -> Floats:
        prior = np.where(neighbours[rows] == NOBODY, 0, quietness[neighbours[rows]])
        prior /= prior.sum(axis=1, keepdims=True)
        precision = (TAILS + 1) / (TAILS * variance[rows] + residuals[rows] ** 2).astype(float)

        table = np.concatenate([normal[neighbours[rows]], normal[rows, None]], axis=1, dtype=float)
        table -= prior[:, None] @ table[:, :-1]
        table -= table @ (precision / precision.sum(axis=1, keepdims=True))[..., None]
        table[:, :-1] *= np.sqrt(prior)[..., None]
        products = (table * precision[:, None]) @ table.transpose(0, 2, 1)

        slopes = np.sqrt(prior) * _ridge(products, normal.shape[1])
        return slopes + prior * (1 - slopes.sum(axis=1, keepdims=True))

    size = max(1, CELLS_PER_BLOCK // (neighbours.shape[1] * normal.shape[1]))
    return map_blocks(block, len(normal), size)


def _ridge(products: Floats, n_targets: int) -> Floats:
    """Regress the last variable on the others, given each sample's matrix of cross products."""
    values, axes = np.linalg.eigh(products[:, :-1, :-1])
    values = np.maximum(values, 0)[:, None]
    along = products[:, -1:, :-1] @ axes
    ridges = values.mean(axis=2, keepdims=True) * RIDGES[:, None] + TINY
    left = products[:, -1:, -1] - (along**2 / (values + ridges)).sum(axis=2)
    cost = n_targets * np.log(np.maximum(left, TINY)) + np.log1p(values / ridges).sum(axis=2)
    shrunk = (along / (values + ridges))[np.arange(len(cost)), cost.argmin(axis=1)]
    return (axes @ shrunk[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class Blend:
    """For each sample, a row of its ``neighbours``, nearest first, and a row of ``weights``."""

    neighbours: Ints
    weights: Floats

    def of(self, depths: Singles) -> Singles:
        """Return the weighted sum of each sample's neighbours, given samples by targets."""
        blended = np.empty_like(depths)

        def block(start: int) -> None:
            # A few samples at a time make one matrix product, over the neighbours that they have.
            rows = slice(start, start + BLENDED_AT_ONCE)
            used, places = np.unique(self.neighbours[rows] % len(depths), return_inverse=True)
            table = np.zeros((len(places), len(used)), dtype=np.float32)
            np.add.at(table, (np.arange(len(table))[:, None], places), self.weights[rows])
            theirs = depths if len(used) == len(depths) else depths[used]
            np.matmul(table, theirs, out=blended[rows])

        map_threads(block, range(0, len(depths), BLENDED_AT_ONCE))
        return blended

    def median_of(self, depths: Floats) -> Floats:
        """Return the median of each sample's nearest, without those that are NaN."""
        nearest_few = self.neighbours[:, :FIRST_NEIGHBOURS]
        theirs = np.sort(np.where(nearest_few[..., None] == NOBODY, np.nan, depths[nearest_few]), 1)
        known = np.isfinite(theirs).sum(axis=1, keepdims=True)
        middle = np.concatenate([np.maximum(known - 1, 0) // 2, known // 2], axis=1)
        return np.take_along_axis(theirs, middle, axis=1).mean(axis=1)
