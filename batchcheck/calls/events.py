"""Join the adjoining calls of one CNV into an event."""

import numpy as np

from analysis_lib.arrays import Ints
from batchcheck.calls.find import Calls
from batchcheck.fit import model
from batchcheck.fit.batch import Fit


def number_events(calls: Calls, fit: Fit) -> Ints:
    """Give one number, from 1, to a sample's calls of one type that touch."""
    starts = fit.chain.mobility[calls.starts] == model.UNLINKED
    starts[:1] = True
    starts[1:] |= np.diff(calls.samples) != 0
    starts[1:] |= calls.starts[1:] != calls.stops[:-1]
    starts[1:] |= np.diff(calls.sides[calls.samples, calls.starts]) != 0
    return np.cumsum(starts)
