"""Find samples that hold the DNA of both sexes: X is raised by as much as Y is lowered."""

import numpy as np

from analysis_lib.arrays import Bools, Floats
from batchcheck.blocks import median
from batchcheck.counts.gaps import PRESENT

LEAST_SHARE = 0.1  # of the DNA: with less, a deletion is still called
STANDARD_ERRORS = 3.0
STRAY_Y = 0.25  # of men's depth: a target that has more in women catches reads from elsewhere


def mixed_sexes(x: Floats, y: Floats, men: Bools, women: Bools) -> Bools:
    """Mark the samples whose X and Y are no whole numbers of copies, but add up to two.

    An aneuploidy, mosaic or not, moves one of them alone.

    Parameters
    ----------
    x, y : numpy.ndarray
        Targets by samples: the depths there, as shares of each sample's depth.
    men, women : numpy.ndarray
        The samples whose X and Y both read as that sex.

    Returns
    -------
    numpy.ndarray
    """
    # Where a sex is lacking, one copy of Y is taken for half the depth, and none for no reads.
    one_y = median(y[:, men], axis=1) if men.any() else np.full(len(y), 0.5)
    no_y = median(y[:, women], axis=1) if women.any() else np.zeros(len(y))
    telling, clear = (one_y > PRESENT) & (no_y < STRAY_Y * one_y), men | women
    if not (len(x) and telling.any() and clear.any()):
        return np.zeros(len(men), dtype=bool)
    whole_x = np.where(men, 1, 2)
    one_x = median(x[:, clear] / whole_x[clear], axis=1)
    on_x = x[one_x > 0] / one_x[one_x > 0, None]
    on_y = (y - no_y[:, None])[telling] / (one_y - no_y)[telling, None]
    n_x, n_y = median(on_x, axis=0), median(on_y, axis=0)
    x_margin = _margin(on_x, n_x, (n_x - whole_x)[clear])
    has_y = n_y > np.maximum(LEAST_SHARE, _margin(on_y, n_y, n_y[women]))
    lacks_y = 1 - n_y > np.maximum(LEAST_SHARE, _margin(on_y, n_y, n_y[men] - 1))
    gained_x = n_x - 1 > np.maximum((1 - n_y) / 2, x_margin)
    adds_up = np.abs(n_x + n_y - 2) < np.minimum(n_y, 1 - n_y) / 2 + x_margin
    return has_y & lacks_y & gained_x & adds_up


def _margin(copies: Floats, medians: Floats, errors: Floats) -> Floats:
    """Return how far chance can move each median, by its own targets or by others' ``errors``."""
    within = median(np.abs(copies - medians), axis=0) * np.sqrt(np.pi / 2 / len(copies))
    between = np.median(np.abs(errors)) if len(errors) else 0
    return STANDARD_ERRORS * 1.48 * np.maximum(within, between)
