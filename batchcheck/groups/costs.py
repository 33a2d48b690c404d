"""The objective: what it costs a sample to be compared with a group's reference.

A group's reference is the median of its members, leaving out the sample that is being compared.
A sample's *misfit* is the log of its noise against that reference: a power mean of the residuals,
and of the steps between them. The steps keep a wave, along which one lot drifts, from counting as
much as the scatter by which two lots differ.
"""

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from analysis_lib.ratios import leave_one_out_medians
from batchcheck.blocks import median, median_in_place
from batchcheck.fit import model
from batchcheck.fit.batch import Fit
from batchcheck.fit.layout import spread_runs

POWER = 1.5  # above 1, a few targets that are far off count for more than a slight drift in all
FAR_OFF = 1.0  # a log ratio beyond which a target does no more harm: it is called in any case
HARMLESS = 0.05  # noise well below this causes no false calls, so differences in it count little
COMMON = 0.5  # a target counts for nothing once this share of the samples carries a CNV there
CHANCE = 0.3  # over a group's size: the gain that the best few samples of one lot show by chance
QUALITY = 0.3  # 0 judges a sample by its pattern alone, and 1 gives a whole group one noise
MOST_CELLS, FEWEST_TARGETS = 250_000, 300  # limits on the work in a large batch


def cnv_free_residuals(fit: Fit, targets: Ints, cnvs: dict[int, Singles] | None = None) -> Singles:
    """Return log depths against the batch's median, with the fitted CNVs divided out.

    A CNV of one target stays in, since a lot can move one target as well. Any ``cnvs`` that are
    given, by sample and at these targets, replace the fitted ones.
    """
    residuals = fit.levels.take(targets, axis=1)
    for sample, row in enumerate(residuals):
        row -= cnvs[sample] if cnvs and sample in cnvs else fit.long_cnvs(sample, targets)
    residuals -= median(residuals, axis=0)
    residuals -= median(residuals, axis=1)[:, None]
    return residuals


class Costs:
    """Samples' patterns, from which any group of them can be judged. Groups are masks of rows.

    Parameters
    ----------
    patterns : numpy.ndarray
        For each sample, its residuals and then the steps between neighbouring ones.
    scales, weights : numpy.ndarray
        For each column, a factor that evens out its noise, and its share in a sample's mean.
    """

    def __init__(self, patterns: Singles, scales: Singles, weights: Singles) -> None:
        self.patterns, self.scales, self.weights = patterns, scales, weights
        self.steps = slice((len(scales) + 1) // 2, None)
        self.residuals = patterns[:, : self.steps.start]
        self._known: dict[bytes, Floats] = {}

    @classmethod
    def of(cls, fit: Fit) -> "Costs":
        """Take the residuals, the noise and the CNVs of the probe targets from a fit."""
        most = max(FEWEST_TARGETS, MOST_CELLS // len(fit.levels))
        taken = spread_runs(len(fit.probe), most)
        probe = fit.probe[taken]
        variance = median(fit.noise.counting[:, probe] + fit.noise.technical[:, probe], axis=0)
        # A CNV that half the batch shares cannot be divided out: nothing says which half is normal.
        in_cnv = (fit.states[:, probe] != model.NORMAL) & ~fit.lone[:, probe]
        carriers = in_cnv.mean(axis=0, dtype=np.float32)
        weights = np.clip(1 - (carriers - np.median(carriers)) / COMMON, 0, 1)
        # What could be either CNVs or bias makes no call, and no group either.
        doubtful = {sample: cnvs[taken] for sample, cnvs in fit.first_cnvs.items()}
        residuals = cnv_free_residuals(fit, probe, doubtful)
        step_weights = np.fmin(weights[1:], weights[:-1])
        return cls(
            np.hstack([residuals, np.diff(residuals, axis=1)]),
            np.sqrt(np.median(variance) / np.hstack([variance, variance[1:] + variance[:-1]])),
            np.hstack([weights / weights.sum(), step_weights / step_weights.sum()]) / 2,
        )

    def among(self, samples: Bools | Ints) -> "Costs":
        """Return the costs of some of the samples alone, or of all in another order."""
        return Costs(self.patterns[samples], self.scales, self.weights)

    def misfits(self, group: Bools) -> Floats:
        """Return every sample's misfit against a group."""
        key = group.tobytes()
        if key not in self._known:
            members = self.patterns[group]
            off = self.patterns - median(members, axis=0)
            off[group] = members - leave_one_out_medians(members)
            off -= median_in_place(off.copy())[:, None]
            sizes = np.minimum(np.abs(off) * self.scales, FAR_OFF)
            noise = (sizes**POWER @ self.weights) ** (1 / POWER)
            self._known[key] = np.log(np.hypot(noise, HARMLESS), dtype=float)
        return self._known[key]

    def table(self, groups: list[Bools]) -> Floats:
        """Return the cost of every sample (rows) in every group (columns).

        It is the misfit, and a little more where that is unusual for the group. So degraded
        samples, which are alike in being noisy and less in how, stay together.
        """
        misfits = np.column_stack([self.misfits(group) for group in groups])
        usual = np.array([median_in_place(self.misfits(group)[group]) for group in groups])
        return usual + np.expm1(QUALITY * (misfits - usual)) / QUALITY

    def separation(self, first: Bools, second: Bools) -> float:
        """Return how many times noisier samples are against the other group, at the least.

        That is the geometric mean over the two groups, less a standard error and an allowance for
        chance. It is 1 if either gains nothing from its own reference, as merely noisy samples do.
        """
        difference = self.misfits(second) - self.misfits(first)
        gains = difference[first], -difference[second]
        means = [gain.mean() for gain in gains]
        error = np.sqrt(sum(gain.var(ddof=1) / gain.size for gain in gains)) / 2
        least = np.mean(means) - error - CHANCE / min(gain.size for gain in gains)
        return float(np.exp(max(least, 0))) if min(means) > 0 else 1.0
