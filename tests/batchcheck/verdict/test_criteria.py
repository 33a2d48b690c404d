"""Small seeded versions of the study: conservative, sensitive, blind to CNVs, robust."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck_book.datasets.ion import load_ion_runs
from batchcheck_book.datasets.panels import PANELS, load_panel
from batchcheck_book.studies.agreement import kappa_by_majority
from batchcheck_book.studies.validation import labelled_effect


def cnv(rows, carriers, copies):
    table = np.full((200, 20), 2.0)
    table[rows, :carriers] = copies
    return {"copies": table}


NULLS = {
    "clean": {},
    "one noisy": {"noise": np.where(np.arange(20) < 1, 0.3, 0.05)},
    "two noisy": {"noise": np.where(np.arange(20) < 2, 0.3, 0.05)},
    "shared deletion": cnv(slice(55, 70), 10, 1),
    "shared gain": cnv(slice(50, 75), 10, 3),
    "homozygous deletion": cnv(slice(55, 70), 4, 0),
    "tenfold depth": {"depth": np.geomspace(400, 4000, 20)},
}


def quick(counts, panel=None, **settings):
    return check_batch(counts, panel, n_bootstrap=99, **settings)


def assert_rate_at_most(events, rate):
    """Fail if so many events would be a one-in-a-hundred surprise at that rate."""
    assert sum(events) <= stats.binom.ppf(0.99, len(events), rate)


def kappa(result, labels):
    groups = result.samples["group"].dropna()
    return kappa_by_majority(labels[groups.index], groups.astype(int))


def subsets(panel, sizes, count):
    rng = np.random.default_rng(0)
    lots = [panel.labels.index[panel.labels == label] for label in (0, 1)]
    if any(size > len(lot) for size, lot in zip(sizes, lots, strict=True)):
        return []
    chosen = (
        np.concatenate([rng.choice(*pair, replace=False) for pair in zip(lots, sizes, strict=True)])
        for _ in range(count)
    )
    return [quick(panel.counts[names], panel.annotation) for names in chosen]


@pytest.mark.parametrize("case", NULLS)
def test_homogeneous_batches_pass_and_two_lots_do_not(case):
    def check(lots, seed):
        batch = simulate_batch(lots, seed=seed, **NULLS[case])
        return quick(batch.counts, batch.panel, seed=seed)

    results = [check((20,), seed) for seed in range(20)]
    assert sum(result.verdict == "heterogeneous" for result in results) <= 1
    assert_rate_at_most([result.p_value < 0.05 for result in results], 0.07)
    assert check((13, 7), 0).verdict == "heterogeneous"


@pytest.mark.parametrize("name", PANELS)
def test_real_panels_split_along_their_labels(real_data, name):
    panel = load_panel(name)
    result = check_batch(panel.counts, panel.annotation)
    assert result.verdict == "heterogeneous"
    assert kappa(result, panel.labels) >= 0.9


@pytest.mark.parametrize("name", PANELS)
def test_power_on_real_subsets(real_data, name):
    panel = load_panel(name)
    for sizes, power in (((6, 6), 0.9), ((16, 4), 0.8), ((4, 16), 0.8)):
        if results := subsets(panel, sizes, 12):
            assert_rate_at_most([each.verdict != "heterogeneous" for each in results], 1 - power)


@pytest.mark.parametrize("name", PANELS)
def test_subsets_of_one_real_lot_pass(real_data, name):
    panel = load_panel(name)
    sizes = ((12, 0), (0, 12), (20, 0), (0, 20))
    results = [result for size in sizes for result in subsets(panel, size, 8)]
    assert results
    assert_rate_at_most([result.verdict == "heterogeneous" for result in results], 0.1)


def test_ion_runs_that_differ_enough_are_told_apart(real_data):
    rng, flagged, kappas = np.random.default_rng(0), [], []
    for pair in 4 * list(itertools.combinations(load_ion_runs().values(), 2)):
        counts = pd.concat([run.sample(10, axis=1, random_state=rng) for run in pair], axis=1)
        labels = pd.Series(np.repeat([0, 1], 10), counts.columns)
        if labelled_effect((counts, None, labels)) >= 2:
            result = quick(counts)
            flagged.append(result.verdict == "heterogeneous")
            kappas.append(kappa(result, labels))
    # Runs overlap along their drift, so about one sample in ten fits the other run as well.
    assert len(flagged) >= 20 and np.mean(kappas) >= 0.7
    assert np.mean(np.compress(flagged, kappas)) >= 0.85  # a missed draw has a kappa near 0
    assert_rate_at_most(np.logical_not(flagged), 0.1)


@pytest.mark.parametrize("lots", [(12, 8), (10, 8, 6)])
def test_every_lot_becomes_a_group_largest_first(lots):
    batch = simulate_batch(lots, seed=0)
    assert quick(batch.counts, batch.panel).samples["group"].tolist() == batch.lots.tolist()


@pytest.mark.parametrize("method", ["combined", "paper"])
@pytest.mark.parametrize("lots", [(16,), (8, 8), (8, 8, 8)])
def test_the_order_of_samples_is_irrelevant(method, lots):
    counts = simulate_batch(lots, 100, seed=0).counts
    shuffled = counts.sample(frac=1, axis=1, random_state=0)
    first, second = quick(counts, method=method), quick(shuffled, method=method)
    assert (first.verdict, first.p_value) == (second.verdict, second.p_value)
    assert first.effect_size == pytest.approx(second.effect_size, rel=1e-4)  # single precision
    assert list(second.samples.index) == list(shuffled)
    pd.testing.assert_frame_equal(
        first.samples, second.samples.loc[first.samples.index], atol=1e-4, rtol=1e-4
    )


def test_a_pool_imbalance_is_no_lot_once_pools_are_named():
    counts, pool = simulate_batch((20,), seed=0).counts, np.arange(200) % 2
    counts.iloc[pool == 1, :10] *= 2
    assert quick(counts).verdict == "heterogeneous"
    assert quick(counts.assign(pool=pool)).verdict != "heterogeneous"
