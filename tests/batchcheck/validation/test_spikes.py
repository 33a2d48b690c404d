"""What a spike does to the reads, where spikes go, and how the shares found are summed up."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.validation import plan
from batchcheck.validation.scoring import Call, outcome
from batchcheck.validation.shares import share_found
from batchcheck.validation.spikes import spiked_reads, value_per_read
from batchcheck.validation.study import validate_batch
from batchcheck.validation.targets import Targets


@pytest.mark.parametrize(
    ("kind", "copies", "inside", "mean"),
    [
        ("deletion", 2, 1, 100),
        ("duplication", 2, 1, 300),
        ("deletion", 1, 1, 0),
        ("duplication", 1, 1, 400),
        ("deletion", 2, 0.2, 180),
    ],
)
def test_a_spike_changes_one_of_the_copies(kind, copies, inside, mean):
    rng = np.random.default_rng(0)
    reads = spiked_reads(np.full(2000, 200.0), kind, rng, copies=copies, inside=inside)
    assert reads.mean() == pytest.approx(mean, abs=1) and (reads == reads.round()).all()


@pytest.mark.parametrize("unit", [None, 0.01, 150])
def test_a_deletion_has_the_counting_noise_of_a_real_one_in_any_unit(unit):
    rng = np.random.default_rng(0)
    values = rng.poisson(200, 20_000) * (unit or 1)
    reads = spiked_reads(values, "deletion", rng, per_read=unit) / (unit or 1)
    assert reads.var() == pytest.approx(100, rel=0.05)  # halving alone would give 50


def test_the_worth_of_a_read_is_told_from_the_noise():
    depths = simulate_batch((12,), 300, seed=0, depth=100).counts * 0.02
    tracks = check_batch(depths * 50, n_bootstrap=20)._tracks
    assert value_per_read(depths.to_numpy().T, tracks) == pytest.approx(0.02, rel=0.35)


def test_overlapping_targets_change_together(counts, panel, result):
    moved = panel.copy()
    start = panel.at["MSH2_1", "start"]
    moved.loc["MSH2_2", ["start", "end"]] = start + 3, start + 153
    moved.loc["MSH2_3", ["start", "end"]] = start + 120, start + 270
    targets = Targets.of(counts, moved, result)
    rows, inside = targets.reached(np.array([0]))
    assert rows.tolist() == [0, 1, 2] and inside == pytest.approx([1, 0.98, 0.2])
    assert targets.reached(np.array([3]))[0].tolist() == [3]
    rng = np.random.default_rng(0)
    reads = spiked_reads(np.full(3, 1e6), "deletion", rng, sites=targets.sites[:3])
    assert reads[0] == reads[1] != reads[2]


def test_the_spikes_of_a_round_keep_apart_and_none_is_made_twice(targets):
    free = np.ones(targets.ploidy.shape, dtype=bool)
    free[:20, 0] = free[:, 1] = False
    rounds = plan.plan_rounds(targets, free, np.arange(12), 64, np.random.default_rng(0))
    spikes = [spike for some in rounds for spike in some]
    assert len(rounds) == 64 and all(free[x.rows, x.sample].all() for x in spikes)
    assert len({(x.sample, x.type, x.rows.tobytes()) for x in spikes}) == len(spikes)
    for some in rounds:
        assert len({x.sample for x in some}) == len(some)
        assert sum(len(x.rows) for x in some) <= len(free) / 3
        assert all(np.abs(a.rows[:, None] - b.rows).min() > 2 for a, b in combinations(some, 2))
    lost = [x.rows[0] for x in spikes if (x.size, x.type) == (plan.ONE, "deletion")]
    assert np.ptp(np.bincount(lost, minlength=len(free))) <= 1  # every target has its turn


def test_large_genes_are_spiked_as_often_as_small_ones(targets):
    uneven = replace(targets, table=targets.table.assign(gene=list("ABCDEF") + [None] * 66))
    uneven.table.loc["EPCAM_1":"EPCAM_12", "gene"] = "LARGE"
    free = np.ones(targets.ploidy.shape, dtype=bool)
    rounds = plan.plan_rounds(uneven, free, np.arange(12), 40, np.random.default_rng(0))
    turns = pd.Series([x.gene for some in rounds for x in some]).value_counts()
    assert len(turns) == 7 and turns.max() - turns.min() <= 2


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        ([(4, 5, "deletion", True)], "found"),
        ([(4, 4, "deletion", True), (7, 9, "deletion", True)], "found"),
        ([(0, 4, "deletion", True), (5, 7, "deletion", False)], "in part"),
        ([(4, 7, "deletion", False)], "filtered"),
        ([(4, 7, "duplication", True), (8, 9, "deletion", True)], "missed"),
    ],
)
def test_only_pass_calls_of_the_right_type_find_a_cnv(calls, expected):
    assert outcome([Call(*call, {}) for call in calls], np.arange(4, 8), "deletion") == expected


def shares(found, individuals):
    outcomes = np.where(found, "found", "missed")
    spikes = pd.DataFrame({"outcome": outcomes.ravel(), "individual": individuals.ravel()})
    batches = np.repeat(np.arange(len(found)), found[0].size)
    return share_found(spikes.assign(batch=batches), ["batch"])


def test_independent_spikes_get_the_exact_binomial_interval():
    table = shares(np.arange(10) < [[10], [8], [0]], np.tile(np.arange(10), (3, 1)))
    assert table["low"].tolist() == pytest.approx([0.6915, 0.4439, 0], abs=1e-3)
    assert table["high"].tolist() == pytest.approx([1, 0.9748, 0.3085], abs=1e-3)


def test_intervals_hold_although_samples_differ():
    rng = np.random.default_rng(0)
    found = rng.random((300, 12, 40)) < rng.beta(4, 1, (300, 12, 1))
    _, samples, turns = np.indices(found.shape)
    honest, naive = (
        table.eval("low <= 0.8 <= high").mean()
        for table in (shares(found, samples), shares(found, 40 * samples + turns))
    )
    assert honest > 0.9 and naive < 0.7


@pytest.fixture(scope="module")
def watched(counts, panel, result):
    """Validate with a check that keeps its inputs, and never calls more than it did at first."""
    seen = []
    rerun = replace(result.notices[0], kind="reruns", samples=["S4", "S6"])
    fixed = replace(result, notices=[rerun], settings=result.settings | {"normals": ["S11"]})
    validation = validate_batch(counts, panel, seed=0, check=lambda x: seen.append(x) or fixed)
    return validation, seen[1:]


def test_a_check_that_calls_nothing_new_finds_no_spike(watched):
    validation, _ = watched
    assert len(validation.spikes) > 300 and set(validation.spikes["outcome"]) == {"missed"}


def test_spikes_go_where_they_are_said_to_and_into_reruns(watched, counts):
    validation, spiked = watched
    for (_, spikes), table in zip(validation.spikes.groupby("round"), spiked, strict=True):
        expected = counts < 0
        for x in spikes.itertuples():
            carriers = ["S4", "S6"] if x.sample in ("S4", "S6") else [x.sample]
            expected.loc[x.first_target : x.last_target, carriers] = True
        assert (table != counts).equals(expected & (counts > 0))


def test_a_mans_x_is_lost_whole_and_unspiked_samples_are_named(watched, counts):
    validation, spiked = watched
    lost = validation.spikes.query("type == 'deletion' and first_target.str.startswith('DMD')")
    left = [spiked[x.round - 1].at[x.first_target, x.sample] for x in lost.itertuples()]
    men = lost["sample"].isin(counts.columns[::2])
    assert 0 < men.mean() < 1 and (np.equal(left, 0) == men).all()
    unspiked = validation.samples.set_index("sample").query("spikes == 0")["not_spiked"]
    assert unspiked.str[:7].to_dict() == {"S11": "a named", "S12": "failed:"}


def test_a_target_that_was_not_counted_takes_spikes_and_is_untrusted(counts, panel):
    lacking = counts.drop(panel.index[panel["gene"] == "EPCAM"])
    result = check_batch(lacking, panel, n_bootstrap=20)
    validation = validate_batch(lacking, panel, seed=0, n_rounds=16, check=lambda _: result)
    there = validation.spikes["first_target"].str.startswith("EPCAM")
    assert set(validation.spikes["outcome"][there]) == {"missed"}
    assert set(validation.targets.query("gene == 'EPCAM'")["untrusted"]) == {"not checked"}
