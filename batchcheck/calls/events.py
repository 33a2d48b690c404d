"""Join the adjoining calls of one CNV into an event."""

import numpy as np

from analysis_lib.arrays import Ints
from batchcheck.calls.find import Calls
from batchcheck.counts.gaps import LONG_GAP
from batchcheck.counts.quality import Batch
from batchcheck.fit.batch import Fit

HOLE = 2  # targets inside a CNV that may read normal, as where a paralogue lends its reads
LONGEST_HOLE = 100_000  # bases, between the calls on either side of those


def number_events(calls: Calls, fit: Fit, batch: Batch) -> Ints:
    """Give one number, from 1, to a sample's calls of one type with nothing normal between them."""
    chroms = batch.targets["chrom"].factorize()[0]
    places = batch.targets["start"].to_numpy(float, na_value=np.nan)
    stretches = batch.targets["stretch"].to_numpy()

    def fills_its_stretch(call: int) -> bool:
        start, stop = np.searchsorted(stretches, stretches[calls.starts[call]] + np.array([0, 1]))
        return bool(2 * (calls.sides[calls.samples[call], start:stop] != 0).sum() > stop - start)

    def adjoins(call: int) -> bool:
        """Tell whether a call continues the one before it."""
        last, first = calls.stops[call - 1] - 1, calls.starts[call]
        # On a sparse panel, an arm or a chromosome shows as whole genes that lie far apart.
        far = (np.diff(places[last : first + 1]) > LONG_GAP).any()
        if far and not (fills_its_stretch(call - 1) and fills_its_stretch(call)):
            return False
        between = fit.log_ratios[calls.samples[call], last + 1 : first]
        if len(between) <= HOLE and not places[first] - places[last] > LONGEST_HOLE:
            return True
        slighter = np.abs(calls.log_ratios[call - 1 : call + 1]).min()
        return not len(between) or bool(np.median(between) * signs[call] > slighter / 2)

    signs, continues = calls.signs, np.zeros(len(calls.starts), dtype=bool)
    alike = (np.diff([calls.samples, signs, chroms[calls.starts]]) == 0).all(axis=0)
    for call in (1 + np.flatnonzero(alike)).tolist():
        continues[call] = adjoins(call)
    return np.cumsum(~continues)
