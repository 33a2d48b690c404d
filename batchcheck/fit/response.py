"""A sample's own response to properties of the targets, such as GC content.

It is a polynomial in each property, fitted by robust ridge regression.
"""

import numpy as np
import pandas as pd

from analysis_lib.arrays import Singles
from batchcheck.blocks import map_rows, median

GC_UNIT = 0.1
FURTHEST = 3.0  # units from the median, beyond which a polynomial is not to be trusted
PRIOR = (0.15, 0.06, 0.02)  # standard deviations of the coefficients of the first three powers
TAILS = 4.0  # degrees of freedom of the Student-t by which far targets are discounted
ITERATIONS = 3


def gc_basis(targets: pd.DataFrame) -> Singles | None:
    """Return the `powers` of GC content up to the third. None if the panel gives none."""
    gc = targets["gc"]
    if gc.nunique() < 2:
        return None
    return powers(((gc - gc.median()) / GC_UNIT).fillna(0).to_numpy(np.float32)[None], 3)


def powers(properties: Singles, degree: int) -> Singles:
    """Return the powers of a table of properties by targets, each in units of its prior."""
    units = properties.clip(-FURTHEST, FURTHEST)
    return np.concatenate([PRIOR[k] * units ** (k + 1) for k in range(degree)], axis=-2)


def response_despite_cnvs(deviations: Singles, basis: Singles, lag: int = 1) -> Singles:
    """Return the `response` of samples whose CNVs are not yet known.

    A long CNV in a GC-rich gene looks like bias. But in the differences between targets that lie
    ``lag`` apart, it leaves only its two edges.
    """
    return response(*(table[..., lag:] - table[..., :-lag] for table in (deviations, basis)))


def response(deviations: Singles, basis: Singles) -> Singles:
    """Regress each sample's log deviations on a basis, with a free intercept.

    Parameters
    ----------
    deviations : numpy.ndarray
        Samples by targets.
    basis : numpy.ndarray
        Terms by targets, or one such table for each sample.

    Returns
    -------
    numpy.ndarray
        The coefficients, as samples by terms.
    """

    def block(rows: slice) -> Singles:
        return _robust_ridge(deviations[rows], basis if basis.ndim == 2 else basis[rows])

    return map_rows(block, deviations)


def _robust_ridge(deviations: Singles, basis: Singles) -> Singles:
    design = np.insert(basis, 0, 1, axis=-2).astype(float)
    ridge = np.diag(np.arange(design.shape[-2]) > 0)
    residuals = deviations - median(deviations, axis=1)[:, None]
    for _ in range(ITERATIONS):
        squares = residuals**2
        variance = median(squares, axis=1)[:, None] / 0.455 + 1e-6  # the median of a chi-square
        weighted = design * ((TAILS + 1) / (TAILS * variance + squares))[:, None]
        precision = weighted @ design.swapaxes(-1, -2) + ridge
        fitted = np.linalg.solve(precision, weighted @ deviations[..., None]).swapaxes(1, 2)
        residuals = deviations - (fitted @ design)[:, 0]
    return fitted[:, 0, 1:].astype(np.float32)
