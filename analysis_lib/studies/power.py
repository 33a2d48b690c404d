"""Power and size of the mixture test, by resampling a labelled cohort's scores.

::

    power(n) = P(p < 0.05)    for n scores, half from each of the two known batches
    size(n)  = P(p < 0.05)    for n scores from one known batch

Draws are without replacement, because repeated scores look like a narrow component and fire the
test. So if a batch cannot supply its half, the draw takes all of it and the rest from the other
batch; and no draw can be larger than the cohort.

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
from analysis_lib.mixture.bootstrap import null_statistics, tail_probability
from analysis_lib.mixture.families import family_code
from analysis_lib.mixture.fit import MIN_SAMPLES, check_whole_number, checked_scores, fit_mixtures
from analysis_lib.studies.calibration import calibration_summary
from analysis_lib.studies.runner import EVERY_CORE, Execution, run_study

# The paper starts at 5, but two components have five parameters.
POWER_SIZES = (MIN_SAMPLES, 10, 15, 20, 25, 30)
NULL_SIZES = (12, 20)
BOTH = "both"
DRAWS_PER_PART = 250
RESAMPLING = 4  # names the random streams, apart from the bootstrap null's

# Where a draw comes from: a name, the scores of one batch or of two, and the draw's size.
Design = tuple[str, list[Floats], int]


def power_study(
    scores: ArrayLike,
    labels: ArrayLike,
    sizes: Sequence[int] | None = None,
    *,
    seed: int,
    n_draws: int = 1000,
    family: str = "gennorm",
    n_bootstrap: int = 500,
    execution: Execution = EVERY_CORE,
) -> pd.DataFrame:
    """Test draws that mix two known batches as evenly as the labels allow.

    Parameters
    ----------
    scores, labels : array_like
        One of each for every sample, with two different labels. Two Series are matched by name.
    sizes : sequence of int, optional
        Samples in a draw. By default, those of 6, 10, 15, 20, 25 and 30 that the cohort can supply.
        The odd sample of an odd size comes from either batch with equal chance.
    seed : int
    n_draws : int
        For each size.
    family : str
    n_bootstrap : int
        Replicates in the one null that the draws of a size share.
    execution : Execution

    Returns
    -------
    pandas.DataFrame
        A row for each draw: ``group`` ("both"), ``size``, ``subsets``, ``draw``, ``minority`` (its
        samples from the rarer batch), ``statistic``, ``p_value`` and ``n_bootstrap``.
    """
    batches = list(_by_label(scores, labels).values())
    if len(batches) != 2:
        raise InputError(f"Power needs exactly two different labels, not {len(batches)}.")
    designs = _designs({BOTH: batches}, sizes, POWER_SIZES)
    return _resample("Power", designs, seed, n_draws, family, n_bootstrap, execution)


def size_study(
    scores: ArrayLike,
    labels: ArrayLike,
    sizes: Sequence[int] | None = None,
    *,
    seed: int,
    n_draws: int = 1000,
    family: str = "gennorm",
    n_bootstrap: int = 500,
    execution: Execution = EVERY_CORE,
) -> pd.DataFrame:
    """Test draws from one known batch at a time. The arguments are those of `power_study`.

    The default sizes are 12 and 20. Each is drawn from every batch that is large enough.

    Returns
    -------
    pandas.DataFrame
        As from `power_study`, with the batch's label, as text, in ``group``.
    """
    sources = {label: [values] for label, values in _by_label(scores, labels).items()}
    designs = _designs(sources, sizes, NULL_SIZES)
    return _resample("Size", designs, seed, n_draws, family, n_bootstrap, execution)


def resampling_summary(p_values: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Return the `calibration_summary` of each ``group`` and ``size``, with its ``subsets``.

    Its ``rate`` is the power or the size. The errors are those of resampling this one cohort.
    """
    return calibration_summary(p_values, ["group", "size", "subsets"], seed=seed)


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
    sources: dict[str, list[Floats]], sizes: Sequence[int] | None, defaults: Sequence[int]
) -> list[Design]:
    """Pair each source with the sizes that it can supply. A size that was asked for must fit."""
    supply = {name: sum(map(len, batches)) for name, batches in sources.items()}
    most = max(supply.values())
    for size in defaults[:1] if sizes is None else sizes:
        check_whole_number("The size of a draw", size, MIN_SAMPLES)
        if size > most:
            raise InputError(f"Cannot draw {size} samples from {most} without replacement.")
    return [
        (name, batches, int(size))
        for name, batches in sources.items()
        for size in dict.fromkeys(defaults if sizes is None else sizes)
        if size <= supply[name]
    ]


def _resample(
    name: str,
    designs: list[Design],
    seed: int,
    n_draws: int,
    family: str,
    n_bootstrap: int,
    execution: Execution,
) -> pd.DataFrame:
    check_whole_number("The seed", seed, 0)
    check_whole_number("The number of draws", n_draws, 1)
    check_whole_number("The number of bootstrap replicates", n_bootstrap, 1)
    family_code(family)
    blocks = [range(n_draws)[i:][:DRAWS_PER_PART] for i in range(0, n_draws, DRAWS_PER_PART)]
    parts = [(design, block) for design in designs for block in blocks]
    work = functools.partial(_test_draws, family, seed)
    table = run_study(work, parts, name=name, execution=execution)
    table["p_value"] = [
        tail_probability(statistic, null_statistics(family, size, n_bootstrap, seed))
        for size, statistic in zip(table["size"], table["statistic"], strict=True)
    ]
    return table.assign(n_bootstrap=n_bootstrap)


def _most_even_splits(batches: list[Floats], size: int) -> list[tuple[int, ...]]:
    """Return the ways, one or two, to share a draw among the batches."""
    if len(batches) == 1:
        return [(size,)]
    halves = np.clip([size // 2, size - size // 2], size - len(batches[1]), len(batches[0]))
    return [(first, size - first) for first in np.unique(halves).tolist()]


def _test_draws(family: str, seed: int, part: tuple[Design, range]) -> pd.DataFrame:
    (group, batches, size), draws = part
    splits = _most_even_splits(batches, size)
    subsets = sum(comb(list(map(len, batches)), split).round().prod() for split in splits)
    rows = []
    for draw in draws:
        rng = np.random.default_rng([seed, RESAMPLING, size, draw, *group.encode()])
        split = splits[rng.integers(len(splits))]
        drawn = [rng.choice(x, n, replace=False) for x, n in zip(batches, split, strict=True)]
        statistic = fit_mixtures(np.concatenate(drawn), family, int(rng.integers(2**63)))[0]
        rows.append((group, size, subsets, draw, size - max(split), statistic))
    return pd.DataFrame(rows, columns=["group", "size", "subsets", "draw", "minority", "statistic"])
