"""Each sample's own response to GC content: a cubic, fitted by robust ridge regression."""

import numpy as np
import pandas as pd

from analysis_lib.arrays import Singles
from batchcheck.blocks import map_rows, median

UNIT = 0.1  # of GC content
FURTHEST = 3.0  # units from the median, beyond which a cubic is not to be trusted
PRIOR = np.array([0.15, 0.06, 0.02])  # standard deviations of the three coefficients
TAILS = 4.0  # degrees of freedom of the Student-t by which far targets are discounted
ITERATIONS = 3


def gc_basis(targets: pd.DataFrame) -> Singles | None:
    """Return three powers of GC content by targets, in units of their prior. None without any."""
    gc = targets["gc"]
    if gc.nunique() < 2:
        return None
    units = ((gc - gc.median()) / UNIT).fillna(0).clip(-FURTHEST, FURTHEST).to_numpy()
    return (PRIOR[:, None] * units ** np.array([[1], [2], [3]])).astype(np.float32)


def gc_coefficients(deviations: Singles, basis: Singles) -> Singles:
    """Regress each sample's log deviations on the basis, with a free intercept."""
    design = np.vstack([np.ones_like(basis[0]), basis]).astype(float)
    products = (design[:, None] * design).reshape(-1, design.shape[1])
    ridge = np.diag([0.0, 1, 1, 1])

    def block(rows: slice) -> Singles:
        observed = deviations[rows].astype(float)
        residuals = observed - median(observed, axis=1)[:, None]
        for _ in range(ITERATIONS):
            squares = residuals**2
            variance = median(squares, axis=1)[:, None] / 0.455 + 1e-6  # the median of a chi-square
            weights = (TAILS + 1) / (TAILS * variance + squares)
            precision = (weights @ products.T).reshape(-1, *ridge.shape) + ridge
            fitted = np.linalg.solve(precision, ((weights * observed) @ design.T)[..., None])[
                ..., 0
            ]
            residuals = observed - fitted @ design
        return fitted[:, 1:].astype(np.float32)

    return map_rows(block, deviations)
