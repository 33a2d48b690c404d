"""What the wrong reference costs: noise, false CNV calls and missed ones.

The caller is the plainest there is, so that the reference is all that differs. It averages log
ratios over a window of neighbouring amplicons, and calls a CNV past half of one copy's change.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from analysis_lib.arrays import Floats
from analysis_lib.counts.quality import Batch
from analysis_lib.counts.ratios import log_ratios
from analysis_lib.verdict.effect import noise

LOSS, GAIN = np.log(0.75), np.log(1.25)
ONE_COPY_LOST, ONE_COPY_GAINED = np.log(0.5), np.log(1.5)


def call_rates(y: Floats, neutral: np.ndarray, width: int) -> dict[str, float]:
    """Return the shares of neutral windows that are called, and in which a spike-in is missed.

    A spike-in multiplies one window's depth by 0.5 or 1.5. Every window gets each in turn.
    """
    whole = sliding_window_view(neutral, width).all(axis=1)
    means = sliding_window_view(y, width).mean(axis=1)[whole]
    return {
        "false_calls": float(np.mean((means < LOSS) | (means > GAIN))),
        "missed_deletions": float(np.mean(means + ONE_COPY_LOST >= LOSS)),
        "missed_duplications": float(np.mean(means + ONE_COPY_GAINED <= GAIN)),
    }


def compare_references(
    batch: Batch, matched: pd.Series, neutral: pd.Series, widths: Sequence[int] = (1, 3)
) -> pd.DataFrame:
    """Call CNVs against all the other samples, and against the matched ones.

    Parameters
    ----------
    batch : Batch
        The whole cohort.
    matched : pandas.Series
        For each sample to call, the names of its matched reference.
    neutral : pandas.Series
        For each amplicon, whether those samples are taken to have two copies of it.
    widths : sequence of int
        Window sizes, in amplicons.

    Returns
    -------
    pandas.DataFrame
        A row for each ``sample``, ``reference`` and ``width``: its ``noise`` and `call_rates`.
    """
    rows, quiet = [], neutral[batch.counts.index].to_numpy()
    for name, members in matched.items():
        everyone = batch.counts.columns.drop(name)
        for reference, normals in (("pooled", everyone), ("matched", members)):
            y = log_ratios(batch, normals=list(normals), centre="all")[name].to_numpy()
            y = y - np.median(y[quiet])
            common = {"sample": name, "reference": reference, "noise": noise(y[None, quiet])[0]}
            rows += [common | {"width": w} | call_rates(y, quiet, w) for w in widths]
    return pd.DataFrame(rows)
