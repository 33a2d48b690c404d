"""Reduce each sample's residuals to a place on the batch's main directions of misfit."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Floats

MAX_DIRECTIONS = 3  # a lot effect often ranks behind one or two kinds of smooth drift
CLIP = 4.5  # median absolute residuals, which is three standard deviations
TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Directions:
    """The leading principal components of the residuals.

    Attributes
    ----------
    scores : numpy.ndarray
        Each sample's coordinates, samples by directions.
    remainder : numpy.ndarray
        The length of what the directions leave of each sample: its private noise.
    """

    scores: Floats
    remainder: Floats


def _lengths(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows)) + TINY


def principal_directions(residuals: Floats) -> Directions:
    """Find the directions in which samples differ most, given residuals as samples by amplicons.

    Clipping and giving every amplicon the same spread keep a few amplicons, such as a short CNV
    that the model missed, from making a direction. Shrinking long rows does so for a few samples.
    """
    rows = residuals - np.median(residuals, axis=0)
    limit = CLIP * np.median(np.abs(rows), axis=1, keepdims=True)
    np.clip(rows, -limit, limit, out=rows)
    rows /= (rows / _lengths(rows)[:, None]).std(axis=0) + TINY
    lengths = _lengths(rows)

    tempered = rows / np.sqrt(lengths)[:, None]
    tempered -= tempered.mean(axis=0)
    count = min(MAX_DIRECTIONS, len(rows) // 2 - 1)
    axes = np.linalg.eigh(tempered @ tempered.T)[1][:, : -count - 1 : -1].T @ tempered
    scores = rows @ (axes / _lengths(axes)[:, None]).T
    remainder = np.sqrt(np.maximum(lengths**2 - (scores**2).sum(axis=1), TINY * lengths**2))
    return Directions(scores, remainder)
