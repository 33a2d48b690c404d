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


CLEAN = np.random.default_rng(2).normal(size=120)
WEEK = np.linspace(-1.5, 1.5, 20)


@pytest.mark.parametrize(
    ("scores", "flags", "headline", "verdict", "alarms"),
    [
        (WEEK, [], "NOT WORSE", "not worse", []),
        ([-np.inf, *WEEK], [], "OUTLIERS", "not worse", ["outliers"]),
        ([-np.inf] * 3, [], "WORSE", "worse", ["lower", "outliers"]),
        ([0.5] * 20, [], "STUCK", "worse", ["stuck"]),
        (WEEK + 1.5, [], "NOT WORSE, but clearly HIGHER", "not worse", []),
        (WEEK + 1.5, ["--alternative=two-sided"], "HIGHER", "higher", ["higher"]),
        (WEEK, ["--alternative=two-sided"], "NOT DIFFERENT", "not different", []),
    ],
)
def test_an_alarm_is_in_the_headline_the_json_and_the_exit_status(
    command, table, scores, flags, headline, verdict, alarms
):
    line = ["scores", table(x=scores), "--baseline", table("clean.csv", x=CLEAN), "--bootstrap=9"]
    status, out, _ = command(*line, *flags)
    assert (status, out.splitlines()[0]) == (0, f"Verdict: {headline}")
    status, out, _ = command(*line, *flags, "--json", "--fail-on-alarm")
    found = json.loads(out)
    assert (status, found["verdict"], found["alarms"]) == (3 * bool(alarms), verdict, alarms)


def test_too_few_scores_to_reject_are_inconclusive(command, table):
    out = command("scores", table(x=[0, 0.1, 0.2]), "--baseline", table("b.csv", x=CLEAN[:16]))[1]
    assert out.startswith("Verdict: INCONCLUSIVE") and "too few" in out


def test_an_impossible_score_at_the_top_of_a_bare_list_is_no_title(command, tmp_path):
    (tmp_path / "x.txt").write_text("\n".join(map(str, ["-Inf", *WEEK])))
    status, out, _ = command("scores", tmp_path / "x.txt", "--json", "--fail-on-alarm")
    assert (status, json.loads(out)["robust_test"]["outliers"]) == (3, ["1"])


def test_earlier_batches_come_from_files_or_from_a_column(command, table):
    weeks = CLEAN.reshape(4, 30) + [[0], [2], [-2], [1]]
    files = [f"--baseline={table(f'{i}.csv', x=week)}" for i, week in enumerate(weeks)]
    one = table("all.csv", x=weeks.ravel(), week=np.repeat(list("abcd"), 30))
    line = ["scores", table(x=WEEK - 2), "--json", "--bootstrap=9"]
    for flags in (files, ["--baseline", one, "--baseline-batch=week"]):
        found = json.loads(command(*line, *flags)[1])
        assert found["robust_test"]["p_value"] == robust_test(WEEK - 2, list(weeks)).p_value > 0.05
    found = json.loads(command(*line, "--baseline", one)[1])
    assert found["verdict"] == "worse" and "Pooling" in found["warnings"][0]


def test_a_baselines_other_column_is_never_used_for_the_one_asked_for(command, table, tmp_path):
    line = ["scores", table(score=WEEK), "--bootstrap=9", "--baseline"]
    status, _, err = command(*line, table("b.csv", age=CLEAN), "--column=score")
    assert status == 2 and "b.csv has no single column 'score'" in err
    assert "so 'age' is used" in command(*line, tmp_path / "b.csv")[2]
    np.savetxt(tmp_path / "bare.txt", CLEAN)
    assert command(*line, tmp_path / "bare.txt", "--column=score")[0] == 0


@pytest.mark.parametrize("flag", ["--alternative=less", "--baseline-batch=x", "--date-order=dmy"])
def test_an_option_that_could_do_nothing_is_refused(command, table, flag):
    status, _, err = command("scores", table(x=WEEK), flag)
    assert status == 2 and "needs --" in err


def test_a_passing_fault_is_given_its_dates(command, table):
    path = table(day=DAYS.strftime("%d-%b-%Y"), x=np.roll(FALLING, -8))
    line = ["scores", path, "--order=day", "--bootstrap=9"]
    found = json.loads(command(*line, "--json")[1])["drift_test"]
    assert (found["change_time"], found["end_time"]) == ("10-Feb-2026", "09-Mar-2026")
    assert "From sample s12 (10-Feb-2026) to sample s21" in command(*line)[1]


@pytest.mark.parametrize("gap", [0, 8])
def test_scores_saved_as_whole_numbers_are_groups_only_if_they_were(command, table, gap):
    verdicts = []
    for seed in range(6):
        scores = np.random.default_rng(seed).normal(-40.3 + seed / 6, 1, 200).round()
        scores[:60] -= gap
        found = json.loads(command("scores", table(x=scores), "--json", "--bootstrap=19")[1])
        verdicts.append(found["verdict"])
    assert verdicts.count("heterogeneous") in ((6,) if gap else (0, 1))
