import json

import numpy as np
import pandas as pd
import pytest

from analysis_lib import drift_test, mixture_test, robust_test

TWO_GROUPS = [1.0, 1.2, 0.9, 1.1, 0.8, 9.0, 9.3, 8.8, 9.1, 9.4]
DAYS = pd.date_range("2026-01-05", periods=30, freq="3D")
FALLING = np.random.default_rng(0).normal(np.repeat([0, -8], [20, 10]))


@pytest.fixture
def table(tmp_path):
    def write(file="scores.csv", **columns):
        frame = pd.DataFrame(columns)
        frame.set_axis([f"s{i}" for i in range(len(frame))]).to_csv(
            tmp_path / file, index_label="sample"
        )
        return tmp_path / file

    return write


def test_the_released_keys_are_the_papers_test_and_the_new_ones_the_robust(command, table):
    path = table(x=TWO_GROUPS, y=1.5)
    found = json.loads(
        command("scores", path, "--column=x", "--family=laplace", "--seed=2", "--json")[1]
    )
    assert found.items() >= mixture_test(TWO_GROUPS, "laplace", seed=2).to_dict().items()
    assert found["robust_test"]["p_value"] == robust_test(TWO_GROUPS, seed=2).p_value
    assert (found["verdict"], found["drift_test"]) == ("heterogeneous", None)
    assert "s5, s6, s7, s8, s9" in command("scores", path, "--column=x")[1]
    status, out, err = command("scores", path, "--column=y")
    assert (status, out) == (2, "") and "constant" in err


def test_scores_as_published_match_the_python_test_and_warn(command, table):
    flags = ("--family=hypsecant", "--as-published", "--json")
    _, out, err = command("scores", table(x=TWO_GROUPS), *flags)
    expected = mixture_test(TWO_GROUPS, "hypsecant", as_published=True)
    assert json.loads(out).items() >= expected.to_dict().items() and "known faults" in err
    assert expected.statistic != mixture_test(TWO_GROUPS, "hypsecant").statistic


def test_a_stray_is_named_and_is_no_group_whatever_the_papers_test_says(command, table):
    path = table(x=[*np.random.default_rng(0).normal(size=20), -40])
    assert json.loads(command("scores", path, "--json")[1])["p_value"] < 0.01
    verdict, *rest = command("scores", path)[1].splitlines()
    assert verdict == "Verdict: HOMOGENEOUS" and any(line.endswith(": s20") for line in rest)


def test_six_scores_still_get_the_papers_test(command, table):
    found = json.loads(command("scores", table(x=TWO_GROUPS[2:8]), "--json")[1])
    assert found["verdict"] == "inconclusive" and found["labels"] == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(("shift", "verdict"), [(0, "not worse"), (-9, "worse")])
@pytest.mark.parametrize("n", [4, 20])
def test_a_baseline_is_read_from_the_column_of_that_title(command, table, shift, verdict, n):
    clean = np.linspace(-2, 2, 60)
    baseline = table("clean.csv", age=-clean - 50, fit=clean)
    path = table(fit=np.linspace(-1.5, 1.5, n) + shift)
    assert (
        json.loads(command("scores", path, "--baseline", baseline, "--json")[1])["verdict"]
        == verdict
    )
    assert verdict.upper() in command("scores", path, "--baseline", baseline)[1]


@pytest.mark.parametrize(
    "times",
    [np.arange(30) * 5, *(DAYS.strftime(f) for f in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y %H:%M"))],
)
def test_the_order_comes_from_the_column_and_not_the_rows(command, table, times):
    rows = np.random.default_rng(1).permutation(30)
    path = table(when=np.asarray(times)[rows], x=FALLING[rows])
    found = json.loads(command("scores", path, "--order=when", "--json")[1])["drift_test"]
    assert found["p_value"] == drift_test(FALLING).p_value
    assert found["change_at"] == f"s{list(rows).index(20)}"


def test_rows_sorted_within_a_day_are_no_drift(command, table):
    path = table(day=np.repeat([1, 2], 20), x=np.tile(np.arange(20), 2))
    assert drift_test(np.tile(np.arange(20), 2)).p_value < 0.05
    assert (
        json.loads(command("scores", path, "--order=day", "--json")[1])["drift_test"]["p_value"]
        > 0.05
    )


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([f"{1 + i % 2}/{1 + i}/2026" for i in range(10)], "day or the month"),
        (["2026-01-01"] * 9 + ["soon"], "line 11"),
        (["2026-01-01"] * 9 + [""], "line 11"),
        ([3] * 10, "same time"),
    ],
)
def test_times_that_give_no_order_are_refused(command, table, times, cause):
    status, out, err = command("scores", table(when=times, score=TWO_GROUPS), "--order=when")
    assert (status, out) == (2, "") and cause in err
