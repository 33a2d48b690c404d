"""Make a CNV from a sample's own reads.

Each read belongs to one of the sample's copies. A deletion removes the reads of one copy, and a
duplication counts them twice. The sample keeps its own noise and bias. A deletion gets just the
counting noise of a real one, and a duplication somewhat more.
"""

import numpy as np
from numpy.typing import ArrayLike

from analysis_lib.arrays import Floats, Ints
from batchcheck.calls.tracks import Tracks

DELETION, DUPLICATION = "deletion", "duplication"
DEPTH_BINS, MOST_CELLS = 10, 200_000
MAD_TO_SD = 1.4826
MOST_READS = 1e9  # at a typical target: as good as no counting noise


def spiked_reads(
    values: Floats,
    kind: str,
    rng: np.random.Generator,
    *,
    copies: ArrayLike = 2,
    inside: ArrayLike = 1.0,
    sites: Ints | None = None,
    per_read: float | None = None,
) -> Floats:
    """Return one sample's counts at some targets, with one copy lost or gained.

    Parameters
    ----------
    values : numpy.ndarray
        The counts.
    kind : {"deletion", "duplication"}
        What happens to the copy.
    rng : numpy.random.Generator
        Decides which reads belong to it.
    copies : array_like
        The normal number at each target. A deletion of a man's only X leaves no reads.
    inside : array_like
        The share of each target that lies inside the CNV.
    sites : numpy.ndarray, optional
        Ascending. Targets with one number count the same reads, and so lose the same share.
    per_read : float, optional
        What one read adds to a value, if the values are not whole reads.

    Returns
    -------
    numpy.ndarray
    """
    reads = np.ceil(values / (per_read or 1)).astype(np.int64)
    chance = 1 / np.maximum(copies, 1)
    if kind == DELETION:
        of_the_copy = reads - rng.binomial(reads, 1 - chance)  # all but those that survive
    else:
        of_the_copy = rng.binomial(reads, chance)
    shares = of_the_copy / np.maximum(reads, 1)
    if sites is not None:
        shares = shares[np.searchsorted(sites, sites)]
    one_copy = values * shares * np.asarray(inside)
    one_copy = one_copy if per_read else one_copy.round()
    return values - one_copy if kind == DELETION else values + one_copy


def value_per_read(values: Floats, tracks: Tracks) -> float:
    """Estimate what one read adds to a mean or summed depth, given those of the fitted cells.

    Counting gives a log ratio a variance of that amount over the depth, whatever its unit. So it
    is the slope of the variance against one over the depth. ``values`` is samples by targets.
    """
    step = 1 + values.shape[1] * len(values) // MOST_CELLS
    values, ratios = values[:, ::step], tracks.log_ratio[:, ::step]
    usable = (values > 0) & np.isfinite(ratios) & (tracks.fitted[:, ::step] == 0)
    expected, ratios = values[usable] / np.exp(ratios[usable]), ratios[usable]
    bins = np.array_split(np.argsort(expected, kind="stable"), min(DEPTH_BINS, len(expected)))
    inverse = np.array([1 / np.median(expected[cells]) for cells in bins])
    variance = np.array([(MAD_TO_SD * np.median(np.abs(ratios[cells]))) ** 2 for cells in bins])
    weights = 1 / np.maximum(variance, 1 / MOST_READS)
    terms = np.column_stack([inverse / inverse.mean(), np.ones(len(bins))]) * weights[:, None]
    slope = np.linalg.lstsq(terms, variance * weights)[0][0] / inverse.mean()
    # Counting cannot explain more than all of the noise.
    most = np.median(variance / inverse)
    return float(max(min(slope, most), np.median(expected) / MOST_READS))
