"""Turn each run of lost or gained targets into a call, if its Bayes factor is high."""

from dataclasses import dataclass, replace

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.calls.levels import level_starts
from batchcheck.fit import model
from batchcheck.fit.batch import Fit
from batchcheck.fit.bias import predict_bias
from batchcheck.fit.segments import Segments

MIN_SCORE = 3.5  # a log10 Bayes factor
WEAKER = MIN_SCORE / 2  # what a part of an event needs, if another part is sure
SECOND_OPINION = 1.0  # the log10 odds that the blend, and not the rest of the sample, predicts best


@dataclass(frozen=True, eq=False)
class Calls(Segments):
    """The calls, by position in the fit's tables.

    Attributes
    ----------
    scores, log_ratios : numpy.ndarray
        Each call's log10 Bayes factor against no CNV, and its mean log ratio.
    sides : numpy.ndarray
        Samples by targets: -1 inside a called deletion, 1 inside a duplication, and otherwise 0.
    errors : numpy.ndarray
        The standard error of each log ratio.
    """

    scores: Floats
    log_ratios: Floats
    sides: Ints
    errors: Floats

    @property
    def signs(self) -> Ints:
        """Each call's side."""
        return self.sides[self.samples, self.starts]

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

    weights = fit.chain.weights[columns].astype(float)
    precision = weights / (counting + technical)
    total_precision = np.add.reduceat(precision, first)
    wave = fit.wave[rows[first]]

    logs = np.log(model.densities(model.roots(observed), counting, technical)) * weights
    effect = model.design_effect(wave, total_precision, np.add.reduceat(weights, first))
    scores = _score(np.add.reduceat(logs, first, axis=1) / effect)

    ratios = np.add.reduceat(precision * np.exp(observed), first) / total_precision
    kept = scores >= np.where(
        _continues_a_call(fit, rows[first], columns[first], scores), WEAKER, MIN_SCORE
    )
    weak = np.repeat(~kept, lengths)
    sides[rows[weak], columns[weak]] = 0
    starts = columns[first[kept]]
    stops, errors = starts + lengths[kept], np.sqrt(1 / total_precision + wave)[kept]
    return Calls(
        rows[first[kept]], starts, stops, scores[kept], np.log(ratios[kept]), sides, errors
    )


def _continues_a_call(fit: Fit, samples: Ints, starts: Ints, scores: Floats) -> Bools:
    """Mark the runs that the chain links to a sure one across long gaps, as in a trisomy."""
    sides, before = (model.SIDES[fit.states[samples, j]] for j in (starts, starts - 1))
    linked = np.cumsum((fit.chain.mobility[starts] != model.GAP) | (sides != before))
    return np.isin(linked, linked[scores >= MIN_SCORE])


def against_bias(calls: Calls, fit: Fit) -> Calls:
    """Lower each score to what it is if the rest of the sample predicts the call's depth.

    A single target's noise is measured in the other samples already, and its score stays.
    """
    long = calls.lengths > 1
    bias = predict_bias(fit, calls.among(long))
    # A mean over several targets is Gaussian, and its noise is mostly technical.
    left = model.roots((calls.log_ratios[long] - bias.log_ratios).astype(np.float32))
    variance = model.root_variance(0, bias.variance, model.LEVELS)
    logs = -((left - np.sqrt(model.RATIOS)[:, None]) ** 2 / variance + np.log(variance)) / 2
    logs[model.SIDES[:, None] == -calls.signs[long]] = -np.inf
    scores = calls.scores.copy()
    scores[long] = np.clip(_score(logs) + SECOND_OPINION, 0, scores[long])
    return replace(calls, scores=scores)


def _score(logs: Floats) -> Floats:
    """Return the log10 Bayes factor of any one level against normal, given each level's rows."""
    altered = np.logaddexp.reduce(logs[1:] + np.log(model.CNV_PRIOR[1:, None]), axis=0)
    return (altered - logs[model.NORMAL]) / np.log(10)


def _first_targets(fit: Fit, rows: Ints, columns: Ints) -> Ints:
    """Return where each run of one level starts, among the fit's cells that are not normal."""
    states, before = fit.states[rows, columns], fit.states[rows, columns - 1]
    mobility = fit.chain.mobility[columns]
    new_run = (mobility >= model.GAP) | (model.SIDES[states] != model.SIDES[before])
    # All high amplifications share one state, so there the next gene may be at another level too.
    highest = model.RATIOS[states] == model.RATIOS.max()
    pieces = np.flatnonzero(new_run | (states != before) | (highest & (mobility > 1)))
    runs = np.flatnonzero(np.append(new_run, True))
    bounds, wave, first = np.searchsorted(pieces, runs), fit.wave, [runs[:-1]]
    for run in np.flatnonzero(np.diff(bounds) > 1):
        start, part = runs[run], slice(runs[run], runs[run + 1])
        cells = rows[part], columns[part]
        # An amplification can lie far above its level, and its noise grows with it.
        beyond = np.exp(fit.fitted[cells]) / model.RATIOS[states[part]]
        noise = fit.noise.counting[cells], beyond * fit.noise.technical[cells]
        variance = model.root_variance(*noise, states[part]) / fit.chain.weights[cells[1]]
        roots, own = np.exp(fit.log_ratios[cells] / 2), pieces[bounds[run] : bounds[run + 1]]
        first.append(start + level_starts(own - start, roots, variance, wave[rows[start]])[1:])
    return np.sort(np.concatenate(first))
