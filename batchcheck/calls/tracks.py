"""What a plot of a sample needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.arrays import Singles
from batchcheck.blocks import by_cell
from batchcheck.calls.find import Calls
from batchcheck.counts.quality import Batch
from batchcheck.fit.batch import Fit


@dataclass(frozen=True, eq=False)
class Tracks:
    """The targets' annotation, the samples' names, and three tables of samples by targets.

    Attributes
    ----------
    log_ratio : numpy.ndarray
        Of reads to expected reads; NaN where there is nothing to compare.
    noise : numpy.ndarray
        Its standard deviation.
    fitted : numpy.ndarray
        The log ratio of each called segment, and 0 elsewhere.
    """

    targets: pd.DataFrame
    samples: pd.Index
    log_ratio: Singles
    noise: Singles
    fitted: Singles


def tracks_of(batch: Batch, fit: Fit, calls: Calls) -> Tracks:
    """Return the tracks of a fit."""
    noise = by_cell(np.add, fit.noise.counting, fit.noise.technical)
    noise[~fit.seen] = np.nan
    return Tracks(
        batch.targets,
        batch.reads.columns,
        fit.log_ratios if fit.seen.all() else np.where(fit.seen, fit.log_ratios, np.nan),
        np.sqrt(noise, out=noise),
        by_cell(lambda fitted, sides: np.where(sides, fitted, 0), fit.fitted, calls.sides),
    )
