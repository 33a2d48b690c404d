"""Ask whether the rest of a sample could have predicted its depth at a segment.

A library's bias lifts or sinks whole genes, and the chain takes each for a CNV. Once that is
divided out, no blend of other samples can see the bias. So each segment is predicted a second way:

1. Place the sample and its neighbours on the principal components of their steps between targets.
   The segment's own steps are left out, and a CNV elsewhere has none, so no CNV moves a sample.
2. Regress the neighbours' depths at the segment on those components (`locus_regression`).
3. Read the sample's depth off that regression, with its error.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis_lib.arrays import Floats, Ints, Singles
from batchcheck.blocks import map_blocks
from batchcheck.fit import model
from batchcheck.fit.fitted import Fit
from batchcheck.fit.locus_regression import Loci, predict_loci
from batchcheck.fit.neighbours import CLIP, NEIGHBOURS, NOBODY, nearest, standard_steps
from batchcheck.fit.segments import Segments

COMPONENTS = 6
NEGLIGIBLE = 0.01  # of the targets: a shorter segment cannot shape a component
SPANNED = 0.8  # of a segment: a neighbour's CNV that covers less is another one, and is divided out
PREDICTED, SIGNIFICANT = 3.0, 2.0  # standard errors: within which a depth is; from which a bias is
MOST_TARGETS, SEGMENTS_AT_ONCE = 100, 500  # limits on the work


@dataclass(frozen=True, eq=False)
class Bias:
    """The log ratio that each segment would have without a CNV, and the variance about that."""

    log_ratios: Floats
    variance: Floats


def without_bias(fit: Fit) -> Fit:
    """Return the fit with only the part of each segment that the rest of its sample leaves."""
    segments = Segments.of(fit.states, fit.chain)
    # No bias takes away every read, and the blend sees that of a single target.
    present = fit.states[segments.samples, segments.starts] != model.ABSENT
    segments = segments.among(present & (segments.lengths > 1))
    bias = predict_bias(fit, segments)
    whole, error = fit.fitted[segments.samples, segments.starts], np.sqrt(bias.variance)
    left = whole - bias.log_ratios
    all_bias = np.abs(left) < np.minimum(PREDICTED * error, np.abs(whole) / 2)
    some_bias = (np.sign(whole) * bias.log_ratios > SIGNIFICANT * error) & (left * whole > 0)
    if not (all_bias | some_bias).any():
        return fit
    fitted, (cells, _, segment) = fit.fitted.copy(), segments.cells()
    fitted[cells] = np.select([all_bias, some_bias], [0, left], whole)[segment]
    return replace(fit, fitted=fitted)


def predict_bias(fit: Fit, segments: Segments) -> Bias:
    """Predict each segment from the rest of its sample."""
    if not len(segments.samples):
        return Bias(np.empty(0), np.empty(0))
    probe = np.s_[:, fit.probe]
    absent = fit.states[probe] == model.ABSENT
    normal = fit.levels[probe] - np.where(absent, fit.log_ratios[probe], fit.fitted[probe])
    # Each row holds a sample's neighbours, and then the sample itself.
    members = np.column_stack([nearest(normal, fit.predictors, NEIGHBOURS), range(len(normal))])
    steps = standard_steps(normal, 2 * CLIP)  # the most biased samples matter most
    cases, case = np.unique(_left_out(fit, segments), axis=0, return_inverse=True)
    places = np.array([_places(steps, members[i], slice(a, b)) for i, a, b in cases])

    def block(part: slice) -> Floats:
        some = segments.among(part)
        loci, expected = _loci(fit, some, members, places[case[part]])
        mean, variance = predict_loci(loci)
        return np.column_stack([np.nan_to_num(mean - expected), variance])

    return Bias(*map_blocks(block, len(case), SEGMENTS_AT_ONCE).T)


def _left_out(fit: Fit, segments: Segments) -> Ints:
    """Return each segment's sample, and the range of steps in its run of losses or gains."""
    sides = model.SIDES[fit.states[:, fit.probe]]
    changes = np.ones(sides.shape, dtype=bool)
    changes[:, 1:] = np.diff(sides) != 0
    edges, row = np.r_[np.flatnonzero(changes), sides.size], segments.samples * sides.shape[1]
    starts, stops = np.searchsorted(fit.probe, [segments.starts, segments.stops])
    first = edges[np.searchsorted(edges, row + starts, "right") - 1] - row
    last = edges[np.searchsorted(edges, row + stops)] - row
    matters = (starts < stops) & (last - first > NEGLIGIBLE * sides.shape[1])
    return np.column_stack([segments.samples, np.maximum(first - 1, 0) * matters, last * matters])


def _places(steps: Singles, members: Ints, left_out: slice) -> Floats:
    """Return the members' scores on the neighbours' components, each weighted by its strength."""
    places, present = np.zeros((len(members), COMPONENTS)), members != NOBODY
    own = steps[members[present]]
    count = min(COMPONENTS, len(own) // 2 - 1)
    if count < 1:
        return places
    own[:, left_out] = 0
    own -= own[:-1].mean(axis=0)
    products = (own @ own[:-1].T).astype(float)
    variances, axes = np.linalg.eigh(products[:-1])
    leading = variances[::-1][:count] + 1e-9
    # Noise alone gives a component about the median variance.
    strength = np.maximum(leading - np.median(variances[1:]), 1e-9)
    scores = products @ axes[:, ::-1][:, :count] / leading * np.sqrt(len(axes))
    places[present, :count] = scores * np.sqrt(strength / strength[0])
    return places


def _loci(fit: Fit, segments: Segments, members: Ints, places: Floats) -> tuple[Loci, Floats]:
    """Average the members over each segment. Also return what the blend expects of its sample."""
    (samples, targets), first, segment = segments.cells(MOST_TARGETS)
    cells, rows = (members[samples], targets[:, None]), members[segments.samples]
    variance = (fit.noise.counting[cells] + fit.noise.technical[cells]).astype(float)
    variance /= fit.chain.weights[targets, None]
    weights = 1 / variance[:, -1:]
    weights /= np.add.reduceat(weights, first)[segment]

    def mean(values: Floats | Singles) -> Floats:
        return np.add.reduceat(weights * values, first)

    depths, changes = mean(fit.levels[cells]), mean(fit.fitted[cells])
    expected = depths[:, -1] - mean(fit.log_ratios[samples, targets, None])[:, 0]
    spans = np.abs(mean(np.sign(fit.fitted[cells]))) >= SPANNED
    spans[:, -1] = True
    references = rows != NOBODY
    references[:, -1] = False
    # Each target's own variance holds its part of the wave already.
    noise = mean(weights * variance) + fit.wave[rows] * (1 - mean(weights))
    return Loci(depths - changes * ~spans, changes * spans, noise, places, references), expected
