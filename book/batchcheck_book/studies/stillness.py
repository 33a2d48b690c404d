"""How the groups of real batches move when the batch, or a constant of the method, changes."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from batchcheck.counts.quality import quality_control
from batchcheck.fit.batch import fit_batch
from batchcheck.groups import costs, search, significance
from batchcheck.settings import ALPHA
from batchcheck.verdict.check import check_batch
from batchcheck_book.studies import validation
from batchcheck_book.studies.agreement import kappa_by_majority
from batchcheck_book.studies.runner import EVERY_CORE, Execution, run_study
from batchcheck_book.studies.validation import Cohort

WHOLE, MIXED, SINGLE = "whole panel", "mixture", "one lot"
SAME_GROUPS = 0.8  # an adjusted Rand index
CLEAR_EFFECT = 2.0  # of two Ion runs that count as a mixture
CONSTANTS = {
    **dict.fromkeys(("POWER", "FAR_OFF", "HARMLESS", "COMMON", "QUALITY", "CHANCE"), costs),
    **dict.fromkeys(("MIN_SEPARATION", "MOST_PARTS", "DIRECTIONS", "MARGIN", "UNDECIDED"), search),
    "COMPONENTS": significance,
}


def draws(n_draws: int, seed: int) -> Iterator[tuple[str, Cohort]]:
    """Yield the whole panels, and ``n_draws`` of each design from the panels and the Ion runs."""
    rng = np.random.default_rng(seed)
    for cohort in validation.panel_cohorts().values():
        yield WHOLE, cohort
        for sizes in n_draws * (*validation.MIXTURES, (12, 0), (0, 12)):
            if validation.allows(cohort, sizes):
                yield MIXED if all(sizes) else SINGLE, validation.subset(cohort, sizes, rng)
    pairs = list(validation.ion_pairs().values())
    for number in rng.choice(len(pairs), 6 * n_draws):
        draw = validation.subset(pairs[number], (10, 10), rng)
        if validation.labelled_effect(draw) >= CLEAR_EFFECT:
            yield MIXED, draw
        elif validation.allows(pairs[number], (20, 0)):
            yield SINGLE, validation.subset(pairs[number], (20, 0), rng)


def _changed(part: tuple[str, Cohort, list[int]]) -> pd.DataFrame:
    kind, (counts, annotation, _), entropy = part
    rng = np.random.default_rng(entropy)

    def groups(table: pd.DataFrame, seed: int = 0) -> tuple[pd.Series, bool]:
        panel = None if annotation is None else annotation.loc[table.index]
        result = check_batch(table, panel, seed=seed, n_bootstrap=99)
        return result.samples["group"].fillna(-1) * (
            result.verdict == "heterogeneous"
        ), result.close

    first, close = groups(counts)
    again = {
        "Another seed": groups(counts, seed=1),
        "Every count doubled": groups(2 * counts),
        "One sample left out": groups(counts.drop(columns=rng.choice(counts.columns))),
        "5% of the targets left out": groups(counts[rng.random(len(counts)) > 0.05]),
    }
    changed = [adjusted_rand_score(first[g.index], g) < SAME_GROUPS for g, _ in again.values()]
    return pd.DataFrame({"kind": kind, "change": list(again), "changed": changed, "close": close})


def stillness_study(n_draws: int, *, seed: int, execution: Execution = EVERY_CORE) -> pd.DataFrame:
    """Check each of the `draws` as it is, and after each of four small changes.

    Returns
    -------
    pandas.DataFrame
        A row for each draw and ``change``: whether the groups ``changed``, and whether the first
        result was ``close``. A batch that is not heterogeneous counts as one group.
    """
    parts = [(*draw, [seed, number]) for number, draw in enumerate(draws(n_draws, seed))]
    return run_study(_changed, parts, name="Stillness", execution=execution)


def scaled(name: str, factor: float) -> AbstractContextManager[Any]:
    """Scale one of `CONSTANTS` for a while. The threshold is a ratio, so its log is scaled."""
    value = getattr(CONSTANTS[name], name)
    new = value**factor if name == "MIN_SEPARATION" else type(value)(value * factor)
    return patch.object(CONSTANTS[name], name, new)


def constants_study(n_draws: int, *, seed: int) -> pd.DataFrame:
    """Group each of the `draws` as shipped, and with each constant halved and doubled.

    Returns
    -------
    pandas.DataFrame
        A row for each draw, ``constant`` and ``factor``, where the method as shipped has no
        constant: the ``kind`` of draw, and whether it is ``flagged``, ``close`` and
        ``significant``, with its ``kappa``.
    """
    variants = [("", 1.0), *((name, factor) for name in CONSTANTS for factor in (0.5, 2.0))]
    rows = []
    for kind, (counts, annotation, labels) in draws(n_draws, seed):
        batch = quality_control(counts, annotation)
        fit = fit_batch(batch, ~np.eye(batch.counts.shape[1], dtype=bool))
        order = np.argsort(fit.log_likelihood_per_target, kind="stable")
        labels = labels[batch.counts.columns[order]]
        for name, factor in variants:
            with scaled(name, factor) if name else nullcontext():
                judge = costs.Costs.of(fit).among(order)
                found = search.find_groups(judge)
                flagged = found.separation >= search.MIN_SEPARATION
                p_value = significance.clump_test(judge, 99, seed, False)[1]
            groups = pd.Series(search.numbered(found.groups) * flagged, labels.index)
            rows.append(
                {
                    "constant": name,
                    "factor": factor,
                    "kind": kind,
                    "flagged": flagged,
                    "close": found.close,
                    "significant": p_value < ALPHA,
                    "kappa": np.nan if kind == SINGLE else kappa_by_majority(labels, groups),
                }
            )
    return pd.DataFrame(rows)
