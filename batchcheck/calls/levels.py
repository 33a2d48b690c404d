"""Cut a run of losses or gains wherever its level clearly changes."""

import numpy as np

from analysis_lib.arrays import Floats, Ints

CLEAR = 4.0  # standard errors between two neighbouring levels


def level_starts(starts: Ints, roots: Floats, variance: Floats, wave: float) -> Ints:
    """Merge the most alike neighbours among a run's pieces, until all clearly differ.

    Parameters
    ----------
    starts : numpy.ndarray
        The first target of each piece, from 0.
    roots, variance : numpy.ndarray
        The root of the ratio at each target of the run, and its variance.
    wave : float
        The variance of a log ratio that neighbouring targets share, and no mean removes.

    Returns
    -------
    numpy.ndarray
        Those of ``starts`` at which a new level begins.
    """
    while len(starts) > 1:
        precision = np.add.reduceat(1 / variance, starts)
        means = np.add.reduceat(roots / variance, starts) / precision
        errors = 1 / precision + wave * means**2 / 4
        gaps = np.abs(np.diff(means)) / np.sqrt(errors[1:] + errors[:-1])
        if gaps.min() >= CLEAR:
            break
        starts = np.delete(starts, gaps.argmin() + 1)
    return starts
