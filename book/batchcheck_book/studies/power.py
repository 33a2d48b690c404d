"""Power and size of the mixture test, by resampling a labelled cohort's scores.

::

    power(n) = P(p < 0.05)    for n scores, from two known batches in proportion to their sizes
    size(n)  = P(p < 0.05)    for n scores from one known batch

Draws are without replacement, because repeated scores look like a narrow component and fire the
test. So no draw can be larger than the cohort. The defaults are the paper's design, as inferred
from its authors' stored results.

The rates describe this cohort and its scores, which keep the whole cohort's reference. As n nears
the number of scores on offer, the draws overlap and the rate tends to 0 or 1 whatever the power in
new batches would be. The ``subsets`` column counts the different draws that exist.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import comb

from analysis_lib.arrays import Floats
from analysis_lib.errors import InputError
from analysis_lib.mixture.em import SCALE_FLOOR
from analysis_lib.mixture.families import family_code
from analysis_lib.mixture.fit import MIN_SAMPLES, check_whole_number, checked_scores
from batchcheck_book.studies.calibration import calibration_summary
from batchcheck_book.studies.nulls import N_NULL, fit_batch, with_p_values
from batchcheck_book.studies.runner import EVERY_CORE, Execution, in_parts, run_study

PUBLISHED_MIN_SAMPLES = 5  # the paper starts here, though two components have five parameters
POWER_SIZES = (10, 15, 20, 25, 30)
NULL_SIZES = (12, 20)
BOTH = "both"
DRAWS_PER_PART = 250
RESAMPLING, NULLS = 4, 5  # name the random streams

# Where a draw comes from: a name, the scores of one batch or of two, and the draw's size.
Design = tuple[str, list[Floats], int]


def power_study(
    scores: ArrayLike, labels: ArrayLike, sizes: Sequence[int] | None = None, **settings: Any
) -> pd.DataFrame:
    """Test draws that mix two known batches in the proportions of the cohort.

    Parameters
    ----------
    scores, labels : array_like
        One of each for every sample, with two different labels. Two Series are matched by name.
    sizes : sequence of int, optional
        Samples in a draw. By default, those of 6 (as published, 5), 10, 15, 20, 25 and 30 that the
        cohort can supply.
    **settings
        Those of `resample`, among which ``seed`` is required.

    Returns
    -------
    pandas.DataFrame
        A row for each draw: ``group`` ("both"), ``size``, ``subsets``, ``draw``, ``minority`` (its
        samples from the rarer batch), and the columns of `with_p_values`.
    """
    batches = list(_by_label(scores, labels).values())
    if len(batches) != 2:
        raise InputError(f"Power needs exactly two different labels, not {len(batches)}.")
    least = PUBLISHED_MIN_SAMPLES if settings.get("as_published") else MIN_SAMPLES
    return resample(_designs({BOTH: batches}, sizes, (least, *POWER_SIZES), least), **settings)


def size_study(
    scores: ArrayLike, labels: ArrayLike, sizes: Sequence[int] | None = None, **settings: Any
) -> pd.DataFrame:
    """Test draws from one known batch at a time. The arguments are those of `power_study`.

    The default sizes are 12 and 20. Each is drawn from every batch that is large enough.

    Returns
    -------
    pandas.DataFrame
        As from `power_study`, with the batch's label, as text, in ``group``.
    """
    sources = {label: [values] for label, values in _by_label(scores, labels).items()}
    return resample(_designs(sources, sizes, NULL_SIZES, MIN_SAMPLES), **settings)


def resampling_summary(p_values: pd.DataFrame, seed: int = 0, level: float = 0.05) -> pd.DataFrame:
    """Return the `calibration_summary` of each ``group`` and ``size``, with its ``subsets``.

    Its ``rate`` is the power or the size. The errors are those of resampling this one cohort.
    """
    return calibration_summary(p_values, ["group", "size", "subsets"], level, seed)


def _by_label(scores: ArrayLike, labels: ArrayLike) -> dict[str, Floats]:
    values = checked_scores(scores)
    if isinstance(scores, pd.Series) and isinstance(labels, pd.Series):
        labels = labels if labels.index.equals(scores.index) else labels.reindex(scores.index)
    names: Any = np.asarray(labels)
    if names.shape != values.shape or pd.isna(names).any():
        known = np.count_nonzero(pd.notna(names))
        raise InputError(
            f"Each of the {values.size} scores needs one label, but there are {known}."
        )
    names = names.astype(str)
    # Sorted, so that the order of the samples does not change the draws.
    return {str(name): np.sort(values[names == name]) for name in np.unique(names)}


def _designs(
    sources: dict[str, list[Floats]],
    sizes: Sequence[int] | None,
    defaults: Sequence[int],
    least: int,
) -> list[Design]:
    """Pair each source with the sizes that it can supply. A size that was asked for must fit."""
    supply = {name: sum(map(len, batches)) for name, batches in sources.items()}
    most = max(supply.values())
    for size in defaults[:1] if sizes is None else sizes:
        check_whole_number("The size of a draw", size, least)
        if size > most:
            raise InputError(f"Cannot draw {size} samples from {most} without replacement.")
    return [
        (name, batches, int(size))
        for name, batches in sources.items()
        for size in dict.fromkeys(defaults if sizes is None else sizes)
        if size <= supply[name]
    ]


def resample(
    designs: list[Design],
    *,
    seed: int,
    n_draws: int = 1000,
    family: str = "laplace",
    n_bootstrap: int = 500,
    execution: Execution = EVERY_CORE,
    as_published: bool = False,
    n_null: int = N_NULL,
    scale_floor: float = SCALE_FLOOR,
) -> pd.DataFrame:
    """Test ``n_draws`` of each design. The other settings are those of `synthetic_bootstrap`."""
    check_whole_number("The seed", seed, 0)
    check_whole_number("The number of draws", n_draws, 1)
    check_whole_number("The number of bootstrap replicates", n_bootstrap, 1)
    family_code(family)
    blocks = in_parts(range(n_draws), DRAWS_PER_PART)
    parts = [(design, block) for design in designs for block in blocks]
    work = functools.partial(_fit_draws, family, seed, as_published, scale_floor)
    table = run_study(work, parts, name="Resampling", execution=execution)
    tests = []
    for group, batches, size in designs:
        fits = table[(table["group"] == group) & (table["size"] == size)]
        rng = np.random.default_rng([seed, NULLS, size, *map(len, batches), *group.encode()])
        tests.append(
            with_p_values(fits, size, family, n_bootstrap, n_null, rng, as_published, scale_floor)
        )
    return pd.concat(tests)


def _fit_draws(
    family: str,
    seed: int,
    as_published: bool,
    scale_floor: float,
    part: tuple[Design, Sequence[int]],
) -> pd.DataFrame:
    (group, batches, size), draws = part
    supply = [len(batch) for batch in batches]
    from_last = round(size * supply[-1] / sum(supply))
    split = [size - from_last, from_last][-len(batches) :]
    design = {"group": group, "size": size, "subsets": comb(supply, split).round().prod()}
    rows = []
    for draw in draws:
        rng = np.random.default_rng([seed, RESAMPLING, size, draw, *group.encode()])
        drawn = [rng.choice(x, n, replace=False) for x, n in zip(batches, split, strict=True)]
        fit = fit_batch(
            np.concatenate(drawn), family, int(rng.integers(2**63)), as_published, scale_floor
        )
        rows.append(design | {"draw": draw, "minority": size - max(split)} | fit)
    return pd.DataFrame(rows)
