"""The matrices and the scoring on which callers are compared."""

from dataclasses import replace

import pandas as pd
import pytest

from batchcheck_book.studies import calls as study

COUNTS = pd.DataFrame(1000, list("abcdefgh"), [f"S{k}" for k in range(40)])
TRUTH = pd.DataFrame([("S0", "c", "f", "deletion"), ("S1", "a", "b", "unknown")], None, study.EVENT)
TRIAL = study.Trial(COUNTS, pd.DataFrame({"chrom": list("11112222")}, COUNTS.index), TRUTH)


def calls(*rows):
    return pd.DataFrame([row.split() for row in rows], columns=study.EVENT)


@pytest.mark.parametrize(
    ("made", "found", "other"),
    [
        ([], 0, 0),
        (["S0 a d deletion"], 1, 0),
        (["S0 a c deletion"], 0, 0),
        (["S0 c c deletion", "S0 f f deletion"], 1, 0),
        (["S0 c f duplication", "S2 c f deletion", "S0 g h deletion"], 0, 3),
        (["S1 a b duplication"], 0, 0),
    ],
)
def test_an_event_is_found_when_calls_of_its_type_cover_half(made, found, other):
    assert study.score(TRIAL, calls(*made)) == {"events": 1, "found": found, "other": other}


def test_only_pass_calls_count_and_the_filtered_ones_are_given_apart():
    made = calls("S0 c f deletion", "S2 a a deletion", "S3 a a deletion")
    counted = study.score(TRIAL, made.assign(filter=["outlier", "outlier", "PASS"]))
    assert counted == {
        "events": 1,
        "found": 0,
        "other": 1,
        "found_filtered": 1,
        "other_filtered": 1,
    }


@pytest.mark.parametrize(("allowed", "found", "other"), [(None, 1, 2), (1, 1, 1), (0, 0, 0)])
def test_tumours_are_scored_at_a_number_of_other_calls(allowed, found, other):
    key = "tumour/x", study.AS_SEQUENCED
    made = calls("S0 a a deletion", "S0 c f deletion", "S0 h h deletion", "S9 a a deletion")
    matrices = {key: replace(TRIAL, typed=["S0", "S1"])}
    table = study.scores(matrices, {key: made.assign(score=[1, 2, 3, 4])}, allowed)
    assert table.loc[key].tolist() == [1, found, other]


@pytest.mark.parametrize(("spike", "ratio"), [("del4", 0.5), ("dup4", 1.5)])
def test_a_spike_changes_one_copy_on_one_chromosome_and_nothing_else(spike, ratio):
    trial = study.spiked(TRIAL, spike, seed=0)
    inside = COUNTS < 0
    for name, first, last, _ in trial.truth.itertuples(index=False):
        inside.loc[first:last, name] = True
    assert inside.sum(axis=None) == 120 and set(trial.truth["first_target"]) == {"a", "e"}
    assert inside.equals(trial.counts != 1000)
    assert trial.counts.to_numpy()[inside].mean() == pytest.approx(1000 * ratio, abs=5)


def test_the_depth_shows_every_known_brca_event(real_data):
    trial = study.brca()
    assert len(trial.truth) == 12 and len(study.brca("lotB1").truth) == 4
    for name, first, last, kind in trial.truth.itertuples(index=False):
        negative = trial.counts.filter(regex=f"^TV.*{name[-5:-1]}")  # lines of the same lot
        ratios = trial.counts[name] / negative.mean(axis=1)
        inside = ratios.loc[first:last]
        ratio = inside.median() / ratios.drop(inside.index).median()
        assert ratio == pytest.approx(0.5 if kind == "deletion" else 1.5, abs=0.2)
