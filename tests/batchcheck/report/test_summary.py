"""What is said first, in the terminal's form."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report import html, loci, mixing
from batchcheck.report.summary import Level, summarise
from batchcheck.verdict.notices import FOR_OTHER_CALLERS, Notice


def said(result):
    return " ".join(str(result).split())


def numbers(text):
    return [int(digits) for digits in re.findall(r"\b\d+\b", text)]


def with_calls(result, *rows):
    """Replace the calls by rows of sample number, first target, last target, type and score."""
    targets, model = result._tracks.targets.index, result.calls.iloc[0].to_dict()
    calls = [
        model
        | {"sample": result.samples.index[sample], "type": kind, "score": score}
        | {"first_target": targets[first], "last_target": targets[last], "event": event}
        | {"filter": "PASS" if result.samples["status"].iloc[sample] == "ok" else "outlier"}
        for event, (sample, first, last, kind, score) in enumerate(rows, 1)
    ]
    return replace(result, calls=pd.DataFrame(calls, columns=result.calls.columns))


def test_three_answers_in_order_with_short_labels(result):
    repeat, review, mixed = summarise(result).sections
    assert [item.subject for item in repeat.items] == ["sim21", "sim15"]
    deletion, duplication = review.items
    assert "GENE2" in deletion.subject and sorted(deletion.samples) == ["sim01", "sim11"]
    assert "GENE6" in duplication.subject and duplication.samples == ["sim03"]
    assert numbers(deletion.detail) == [25, 1] and numbers(duplication.detail)[:2] == [8, 25]
    assert [numbers(section.title) for section in (repeat, review, mixed)] == [[2], [2, 3], [2]]
    shown = said(result)
    parts = [repeat.title, "sim21", "sim15", review.title, deletion.subject, deletion.detail]
    parts += [duplication.subject, mixed.title, "HETEROGENEOUS", "lot A", "sim02", "'lot'"]
    places = [shown.index(part) for part in parts]
    assert places == sorted(places) and places[0] == 0
    assert "Run2024" not in shown and len(str(result).splitlines()) <= 24


def test_the_terminal_gets_no_control_characters(odd_result):
    assert str(odd_result).replace("\n", "").isprintable()


def test_the_colour_follows_the_worst_thing_to_act_on(result):
    calm = replace(result, verdict="homogeneous")
    assert summarise(calm).level == Level.ACT
    calm = replace(calm, samples=calm.samples.assign(status="ok"))
    assert summarise(calm).level == Level.REVIEW
    calm = with_calls(calm)
    assert summarise(calm).level == Level.CLEAR
    for change in ({"close": True}, {"verdict": "heterogeneous"}):
        assert summarise(replace(calm, **change)).level == Level.REVIEW


def test_calls_in_a_sample_to_repeat_neither_crowd_nor_vanish(result):
    noisy = [(14, 4 * k, 4 * k + 1, "deletion", 500 + k) for k in range(40)]
    changed = with_calls(result, *noisy, (3, 190, 191, "deletion", 6))
    review = summarise(changed).sections[1]
    assert [item.samples for item in review.items] == [["sim04"]] and numbers(review.title) == [
        1,
        1,
    ]
    assert 40 in numbers(review.notes[0]) and review.notes[0] in said(changed)
    review = summarise(with_calls(result, *noisy)).sections[1]
    assert not review.items and review.level == Level.REVIEW and "other samples" in review.title


def test_nothing_found_is_no_all_clear_where_most_targets_are_blind(result):
    blind = result.samples.assign(status="ok", blind_share=0.6)
    assert summarise(with_calls(replace(result, samples=blind))).sections[1].level == Level.UNKNOWN


def test_each_step_and_doubt_stands_once_beside_its_subject(result):
    doubt = Notice("normal_in_doubt", loci=result.calls[:1].to_dict("records"))
    summary = summarise(
        replace(result, warnings=["Other.", doubt.text()], notices=[*result.notices, doubt])
    )
    repeat, review, mixed = summary.sections
    assert repeat.steps == [Notice(kind).text() for kind in ("damaged", "failed")]
    elsewhere = [notice.text() for notice in result.notices if notice.kind in FOR_OTHER_CALLERS]
    assert mixed.steps + repeat.steps == [x for x in result.advice if x not in elsewhere]
    assert (review.warnings, summary.warnings) == ([doubt.text()], ["Other."])


@pytest.mark.parametrize("verdict", ["homogeneous", "minor", "heterogeneous"])
@pytest.mark.parametrize("close", [False, True])
def test_a_close_call_is_said_in_the_terminal_and_on_the_first_screen(result, verdict, close):
    changed = replace(result, verdict=verdict, close=close)
    for shown in (said(changed), changed._repr_html_()):
        assert ("(borderline)" in shown) == (mixing.CLOSE_CALL in shown) == close


def test_panel_designs_are_named_only_where_there_are_several(result):
    assert "design" not in said(replace(result, p_value=0.4))
    counts = simulate_batch((16,), seed=0).counts
    sheet = pd.DataFrame({"panel design": ["v1", "v2"] * 8}, counts.columns)
    assert "panel design" in said(check_batch(counts, metadata=sheet, n_bootstrap=99))


@pytest.mark.parametrize(("n_a", "trait"), [(10, "lot A"), (8, "mostly lot A"), (6, "")])
def test_a_group_takes_the_value_that_most_of_its_samples_have(result, n_a, trait):
    factor = result.factors[0] | {"counts": {"A": {"0": n_a}, "B": {"0": 10 - n_a, "1": 10}}}
    assert mixing.trait(replace(result, factors=[factor]), result.groups[0]) == trait


def test_the_users_limit_is_named_only_if_given_and_rounding_does_not_cross_it(result):
    def measures(limit):
        settings = result.settings | {"min_effect": limit}
        return mixing.measures(replace(result, effect_size=1.996, settings=settings))

    assert "2.0 times" in measures(None) and "--min-effect" not in measures(None)
    assert "1.996 times" in measures(2.0) and "limit at 2 " in measures(2.0)


def test_a_locus_holds_calls_of_one_type_that_mostly_overlap(result):
    changed = with_calls(
        result,
        (0, 10, 19, "deletion", 50),
        (1, 12, 21, "deletion", 60),
        (2, 10, 19, "duplication", 40),
        (3, 14, 15, "deletion", 30),
    )
    found = loci.find_loci(summarise(changed).calls)
    carriers = [[name.split("_")[1] for name in locus.carriers] for locus in found]
    assert carriers == [["sim02", "sim01"], ["sim03"], ["sim04"]]


def test_hundreds_of_calls_stay_within_one_screen(result):
    rows = [(k % 12, k % 200, k % 200, "deletion", k) for k in range(600)]
    shown = str(with_calls(result, *rows))
    assert "And 195 more" in shown and len(shown.splitlines()) <= 24


def test_the_calls_of_one_event_are_one_cnv_with_its_levels(result):
    rows = [(0, 25, 29), (0, 30, 34), (0, 35, 49)]
    apart = with_calls(result, *((*row, "deletion", 50) for row in rows))
    assert len(summarise(apart).sections[1].items) == 3
    joined = replace(apart, calls=apart.calls.assign(event=1, copy_number=[1, 0, 1.1]))
    review = summarise(joined).sections[1]
    assert numbers(review.title) == [1, 1]
    assert review.items[0].detail == "all its 25 targets, 1 then 0 then 1.1 copies"


def test_an_amplification_never_shares_a_line_with_slight_gains(result):
    rows = [(0, 25, 49), (0, 50, 99), (1, 25, 49), (2, 25, 49)]
    gains = with_calls(result, *((*row, "duplication", 50) for row in rows))
    calls = gains.calls.assign(event=[1, 1, 2, 3], copy_number=[43, 2.5, 2.4, 3])
    high, slight = summarise(replace(gains, calls=calls)).sections[1].items
    assert (high.subject, high.samples) == ("Amplification in GENE2", ["sim01"])
    assert high.detail.endswith(" 43 copies, within a lesser gain")
    assert slight.samples == ["sim02", "sim03"] and slight.detail.endswith("2.4 to 3 copies")


def test_a_crowded_screen_keeps_every_hold_and_repeat_and_counts_what_it_leaves_out(result):
    samples = result.samples.copy()
    samples.loc[samples.index[:7], "hold"] = "another sample has identical counts"
    samples.loc[samples.index[13:], ["status", "reason"]] = "failed", "it has no reads"
    crowded = with_calls(result, *((8, k, k, "deletion", k) for k in range(50)))
    crowded = replace(crowded, samples=samples, warnings=[f"Remark {k}." for k in range(30)])
    shown = str(crowded)
    assert shown.startswith("Hold 7 samples") and "Repeat 8 samples" in shown
    assert len(shown.splitlines()) <= 24 and max(map(len, shown.splitlines())) <= 100
    assert all(f"sim{k:02}" in shown.split("Review")[0] for k in (*range(1, 8), *range(14, 22)))
    assert shown.count("Warning:") + numbers(shown.splitlines()[-1])[0] == 30


def test_advice_on_other_callers_is_in_the_report_and_the_json_alone(result):
    advice = Notice("lists_for_groups").text()
    assert advice in result.to_dict()["advice"] and "not one pool" in html.report(result)
    assert "not one pool" not in said(result)


def test_a_run_that_shares_a_call_is_not_said_to_be_as_before(result):
    run = {"name": "May", "date": None, "samples": ["old"]}
    later = replace(result, runs=[run], run_test={"p_value": 0.5, "finding": "none"})
    assert "still resembles" in said(later)
    shared = Notice("group_wide", [result.samples.index[0]], result.calls[:1].to_dict("records"))
    shown = said(replace(later, notices=[shared]))
    assert "still resembles" not in shown and "its lot may have caused" in shown


def test_with_normals_the_first_words_name_the_new_sample_that_does_not_fit():
    counts = simulate_batch((13, 1), seed=0, lot_effect=0.3).counts
    shown = said(check_batch(counts, normals=list(counts.columns[:12]), n_bootstrap=99))
    misfit, fit, rest = shown.split(". ", 2)
    assert {"sim14", "not"} <= set(misfit.split())
    assert "sim13" in fit and "not" not in fit.split()
    assert numbers(rest)[0] == 1  # the samples to repeat come next


@pytest.mark.parametrize(("scale", "start"), [(1, "No sample"), (0, "Repeat 4 samples")])
def test_an_inconclusive_batch_is_never_green(scale, start):
    result = check_batch(simulate_batch((4,), seed=0).counts * scale + 1)
    assert summarise(result).level == Level.ACT
    assert said(result).startswith(start) and "Verdict: INCONCLUSIVE" in said(result)


def test_a_p_value_at_the_floor_is_shown_as_a_bound():
    assert [mixing.p_value_text(k / 100, 99) for k in (1, 2)] == ["p <= 0.01", "p = 0.02"]
