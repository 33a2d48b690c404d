import numpy as np
import pytest

from batchcheck.counts.quality import copies, quality_control
from batchcheck.counts.simulate import simulate_batch
from batchcheck_book.datasets.cohorts import load_batches
from batchcheck_book.datasets.panels import PANELS, load_panel

COUNTS = simulate_batch((8,), 40, seed=0).counts


def test_a_sample_that_differs_at_one_target_of_an_exome_is_no_copy():
    counts = simulate_batch((6,), 30_000, seed=0).counts
    counts = counts.assign(twin=2 * counts["sim01"], spiked=counts["sim01"])
    counts.iloc[1, -1] += 1
    assert copies(quality_control(counts)) == [["sim01", "twin"]]


def test_an_empty_sample_fails_and_a_tenfold_shallow_one_does_not():
    batch = quality_control(COUNTS.assign(sim01=COUNTS["sim01"] // 10, sim02=3))
    assert list(batch.failed) == ["sim02"] and "median depth is 3" in batch.failed["sim02"]
    assert list(batch.counts) == list(COUNTS.drop(columns="sim02"))


def test_a_target_that_most_samples_lack_is_not_compared_but_is_still_called():
    counts = COUNTS.copy()
    counts.iloc[0, :5] = counts.iloc[1, :3] = 2
    counts.iloc[-2], counts.iloc[-1] = 12, 1
    batch = quality_control(counts)
    assert batch.dropped == ["amp0001", "amp0039", "amp0040"]
    assert list(batch.counts.index) == list(batch.panel.index) == list(COUNTS.index[1:-2])
    assert list(batch.reads.index) == list(batch.targets.index) == list(COUNTS.index[:-1])
    assert "amp0040" in batch.notes[0] and "amp0039" not in batch.notes[0]


def test_an_ordinary_table_is_not_copied():
    counts = COUNTS.astype(float).copy()
    batch = quality_control(counts)
    assert np.shares_memory(batch.reads, counts) and np.shares_memory(batch.counts, counts)


def test_a_sample_that_lost_a_pool_fails():
    counts = COUNTS.copy()
    counts.iloc[:10, 2] = 1
    assert not quality_control(counts).failed
    failed = quality_control(counts.assign(pool=["A"] * 10 + ["B"] * 30)).failed
    assert list(failed) == ["sim03"] and "pool A" in failed["sim03"]


def test_the_real_no_template_control_is_the_only_failure(real_data):
    panel = load_panel("lbx")
    assert list(quality_control(panel.counts).failed) == [panel.counts.columns[32]]


@pytest.mark.parametrize("name", PANELS)
def test_every_target_of_the_papers_panels_is_kept_in_its_place(real_data, name):
    panel = load_panel(name)
    assert quality_control(panel.counts, panel.annotation).counts.index.equals(panel.counts.index)


def test_doubling_the_reads_of_real_batches_changes_nothing(real_data):
    for title, counts in load_batches().items():
        once, twice = quality_control(counts), quality_control(2 * counts)
        assert twice.counts.equals(2 * once.counts) and twice.reads.equals(2 * once.reads), title
