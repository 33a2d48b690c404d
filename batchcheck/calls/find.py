"""Turn each run of lost or gained targets into a call, if the evidence for it is strong."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.calls.levels import level_starts
from batchcheck.fit import model
from batchcheck.fit.batch import Fit

MIN_SCORE = 3.5  # a log10 Bayes factor
# Neighbouring targets drift together, so the mean of a long run is never known better than this:
# a log ratio, and a share of the sample's noise at one target.
WAVE, WAVE_SHARE = 0.03, 0.3
MOST_SHARED = 0.5  # of the targets' variance: the wave is part of it, however quiet they are


@dataclass(frozen=True, eq=False)
class Calls:
    """The calls, by position in the fit's tables.

    Attributes
    ----------
    samples, starts, stops : numpy.ndarray
        Each call's row, its first column and the column after its last.
    scores, log_ratios : numpy.ndarray
        Its log10 Bayes factor against no CNV, and its mean log ratio.
    sides : numpy.ndarray
        Samples by targets: -1 inside a called deletion, 1 inside a duplication, and otherwise 0.
    errors : numpy.ndarray
        The standard error of each log ratio.
    """

    samples: Ints
    starts: Ints
    stops: Ints
    scores: Floats
    log_ratios: Floats
    sides: Ints
    errors: Floats

    def carriers(self, call: int) -> Bools:
        """Mark the samples with a call of the same type over at least half of this one."""
        inside = self.sides[:, self.starts[call] : self.stops[call]]
        return 2 * (inside == inside[self.samples[call], 0]).sum(axis=1) >= inside.shape[1]


def find_calls(fit: Fit) -> Calls:
    """Score every run of losses or gains at one level, and keep those that reach `MIN_SCORE`."""
    sides = model.SIDES[fit.states]
    rows, columns = np.divmod(np.flatnonzero(sides != 0), sides.shape[1])  # faster than nonzero
    observed, counting, technical = (
        table[rows, columns] for table in (fit.log_ratios, fit.noise.counting, fit.noise.technical)
    )
    first = _first_targets(fit, rows, columns)
    lengths = np.diff(first, append=len(rows))

    precision = 1 / (counting + technical).astype(float)
    total_precision = np.add.reduceat(precision, first)
    wave = wave_variance(fit)[rows[first]]

    # The Bayes factor of one level over the whole run, against normal.
    densities = model.heavy_log_densities(model.roots(observed), counting, technical)
    totals = np.add.reduceat(densities.T, first, dtype=float)
    totals /= redundancy(wave, total_precision, lengths)[:, None]
    prior = np.log(model.PRIOR[1:] / model.PRIOR[1:].sum())
    factors = np.logaddexp.reduce(totals[:, 1:] + prior, axis=1) - totals[:, model.NORMAL]
    scores = factors / np.log(10)

    ratios = np.add.reduceat(precision * np.exp(observed), first) / total_precision
    kept = scores >= MIN_SCORE
    weak = np.repeat(~kept, lengths)
    sides[rows[weak], columns[weak]] = 0
    starts = columns[first[kept]]
    stops, errors = starts + lengths[kept], np.sqrt(1 / total_precision + wave)[kept]
    return Calls(
        rows[first[kept]], starts, stops, scores[kept], np.log(ratios[kept]), sides, errors
    )


def wave_variance(fit: Fit) -> Floats:
    """Return the variance of a log ratio that neighbouring targets share, in each sample."""
    return WAVE**2 + (WAVE_SHARE * fit.sample_noise) ** 2


def redundancy(wave: Floats, total_precision: Floats, lengths: Ints | int) -> Floats:
    """Return how many of a run's targets say as much as an independent one, given their wave."""
    correlation = np.minimum(wave * total_precision / lengths, MOST_SHARED)
    return 1 + correlation * (lengths - 1)


def _first_targets(fit: Fit, rows: Ints, columns: Ints) -> Ints:
    """Return where each run of one level starts, among the fit's cells that are not normal."""
    states, before = fit.states[rows, columns], fit.states[rows, columns - 1]
    mobility = fit.chain.mobility[columns]
    new_run = (mobility == model.UNLINKED) | (model.SIDES[states] != model.SIDES[before])
    # All high amplifications share one state, so there the next gene may be at another level too.
    highest = model.RATIOS[states] == model.RATIOS.max()
    pieces = np.flatnonzero(new_run | (states != before) | (highest & (mobility > 1)))
    runs = np.flatnonzero(np.append(new_run, True))
    bounds, wave, first = np.searchsorted(pieces, runs), wave_variance(fit), [runs[:-1]]
    for run in np.flatnonzero(np.diff(bounds) > 1):
        start, part = runs[run], slice(runs[run], runs[run + 1])
        cells = rows[part], columns[part]
        technical = np.exp(fit.fitted[cells]) * fit.noise.technical[cells]
        variance = (fit.noise.counting[cells] + technical) / 4 + model.BLUR[states[part]] ** 2
        roots, own = np.exp(fit.log_ratios[cells] / 2), pieces[bounds[run] : bounds[run + 1]]
        first.append(start + level_starts(own - start, roots, variance, wave[rows[start]])[1:])
    return np.sort(np.concatenate(first))
