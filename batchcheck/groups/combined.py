"""The default method: groups by how well they serve as references, and a test for clumps."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from analysis_lib.errors import InputError
from batchcheck.counts.quality import Batch
from batchcheck.fit.batch import Fit
from batchcheck.groups import effect
from batchcheck.groups.costs import Costs, cnv_free_residuals
from batchcheck.groups.search import (
    MIN_GROUP,
    Grouping,
    find_groups,
    first_apart,
    is_close,
    join,
    numbered,
)
from batchcheck.groups.significance import clump_test
from batchcheck.settings import ALPHA, MIN_SEPARATION, Finding, Settings

NO_NOISE = 1e-5
# The samples are judged in their groups, and the verdict often rests on that same fit.
_SEARCHES: WeakKeyDictionary[Fit, tuple[Ints, Costs, Grouping]] = WeakKeyDictionary()


def _search(fit: Fit) -> tuple[Ints, Costs, Grouping]:
    """Return an order of the samples, their costs in that order, and their groups."""
    if fit not in _SEARCHES:
        # An order set by the data themselves makes the input order irrelevant.
        order = np.argsort(fit.log_likelihood_per_target, kind="stable")
        costs = Costs.of(fit).among(order)
        _SEARCHES[fit] = order, costs, find_groups(costs)
    return _SEARCHES[fit]


def pattern_groups(batch: Batch, fit: Fit) -> Ints:
    """Return each sample's group, with no test. All of one design are one group unless apart."""
    groups = np.zeros(len(fit.levels), dtype=np.int64)
    if len(groups) >= 2 * MIN_GROUP:
        order, _, found = _search(fit)
        if found.separation >= MIN_SEPARATION:
            groups[order] = numbered(found.groups)
    return groups + len(groups) * batch.design.to_numpy()


def combined_method(
    batch: Batch, fit: Fit, evidence: Floats, settings: Settings, progress: bool
) -> Finding:
    """Find the groups of at least six samples, and test the batch.

    The ``evidence`` per target is reported with the groups, and has no part in finding them.
    """
    order, costs, found = _search(fit)
    if np.median(effect.noise(costs.residuals)) < NO_NOISE:
        raise InputError(
            "Most samples have the same counts, up to depth, so their scores are constant and "
            "there is nothing to test. Check that the columns are different samples."
        )
    statistic, p_value = clump_test(costs, settings.n_bootstrap, settings.seed, progress)

    groups, matters, close = found.groups, found.separation >= MIN_SEPARATION, found.close
    if settings.min_effect is not None:
        stages = join(groups, partial(effect.pair_effect, costs.residuals))
        apart = first_apart(stages, settings.min_effect)
        groups, matters = (apart or stages[-1]).groups, apart is not None and p_value < ALPHA
        close = is_close(stages, settings.min_effect)
    effect_size = effect.effect_size(costs.residuals, numbered(groups))
    if not matters and p_value >= ALPHA:
        groups = [np.ones(len(order), dtype=bool)]

    samples = _placements(costs, groups, batch.design.to_numpy()[order])
    samples = samples.set_axis(batch.counts.columns[order]).loc[batch.counts.columns]
    verdict = "minor" if p_value < ALPHA else "homogeneous"
    return Finding(
        "heterogeneous" if matters or batch.design.any() else verdict,
        "gene" if settings.model == "gene" else "state-space",
        statistic,
        p_value,
        effect_size,
        samples.assign(evidence=evidence * len(fit.shared), evidence_per_amplicon=evidence),
        cnv_free_residuals(fit, fit.shared),
        by_pattern=len(groups) > 1,
        separation=found.separation,
        close=close,
    )


def _placements(costs: Costs, groups: list[Bools], design: Ints) -> pd.DataFrame:
    """Give each sample its group, confidence and noise. Panel designs never share a group."""
    numbers, noise = numbered(groups), np.empty(len(design))
    for group in groups:
        noise[group] = effect.own_noise(costs.residuals, group)
    confidence = effect.confidence(costs.table(groups), numbers) if len(groups) > 1 else 1.0
    numbers = _largest_first(numbers + len(groups) * design)
    return pd.DataFrame({"group": numbers, "confidence": confidence, "noise": noise})


def _largest_first(groups: Ints) -> Ints:
    _, first, codes, sizes = np.unique(
        groups, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((first, -sizes)))[codes]
