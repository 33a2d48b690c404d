"""Rival choices of references, and deletions to spike into real counts before any is chosen."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools
from batchcheck.validation.spikes import DELETION, spiked_reads
from batchcheck.verdict.check import check_batch

MOST_CORRELATED = 8
COMMON_LENGTH, COMMON_CARRIERS = 0.08, 0.3  # shares of the targets and of the samples

Lists = dict[str, list[str]]


def deep_part(counts: pd.DataFrame) -> pd.DataFrame:
    """Drop samples under a fifth of the typical depth, then targets with under 20 reads."""
    counts = counts.loc[:, counts.median() >= 0.2 * counts.median().median()]
    return counts[counts.median(axis=1) >= 20].rename(index=str, columns=str)


def pooled(counts: pd.DataFrame) -> Lists:
    """Give each sample all the others."""
    return {name: counts.columns.drop(name).tolist() for name in counts}


def most_correlated(counts: pd.DataFrame) -> Lists:
    """Give each sample the eight whose counts correlate best with its own."""
    likeness = counts.corr()
    return {n: likeness[n].drop(n).nlargest(MOST_CORRELATED).index.tolist() for n in counts}


def matched(counts: pd.DataFrame) -> Lists:
    """Give each sample the list that `check_batch` does."""
    return check_batch(counts).samples["reference"].to_dict()


CHOICES: dict[str, Callable[[pd.DataFrame], Lists]] = {
    "pooled": pooled,
    "most correlated": most_correlated,
    "batchcheck": matched,
}


def common_deletion(shape: tuple[int, int], rng: np.random.Generator) -> Bools:
    """Mark one stretch of targets (rows) in many samples (columns)."""
    deleted, length = np.zeros(shape, dtype=bool), round(COMMON_LENGTH * shape[0])
    start = rng.integers(shape[0] - length + 1)
    carriers = rng.choice(shape[1], round(COMMON_CARRIERS * shape[1]), replace=False)
    deleted[start : start + length, carriers] = True
    return deleted


def private_deletions(shape: tuple[int, int], rng: np.random.Generator, length: int = 2) -> Bools:
    """Mark some neighbouring targets in each of many samples, no place in more than one."""
    deleted, places = np.zeros(shape, dtype=bool), shape[0] // length
    count = min(shape[1], places // 2)
    carriers = rng.choice(shape[1], count, replace=False)
    for place, carrier in zip(rng.choice(places, count, replace=False), carriers, strict=True):
        deleted[place * length : (place + 1) * length, carrier] = True
    return deleted


def spiked(counts: pd.DataFrame, deleted: Bools, seed: int = 0) -> pd.DataFrame:
    """Return the counts as whole reads, with one of two copies lost where marked."""
    reads = counts.round().to_numpy(float, copy=True)
    reads[deleted] = spiked_reads(reads[deleted], DELETION, np.random.default_rng(seed))
    return pd.DataFrame(reads, counts.index, counts.columns)
