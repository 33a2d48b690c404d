"""What is said first, in the terminal's form."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report import loci, mixing
from batchcheck.report.summary import Level, summarise
from batchcheck.verdict.notices import Notice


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
    assert "Run2024" not in shown and len(str(result).splitlines()) < 30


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
    assert mixed.steps + repeat.steps == result.advice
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


def test_hundreds_of_calls_stay_within_30_lines(result):
    rows = [(k % 12, k % 200, k % 200, "deletion", k) for k in range(600)]
    shown = str(with_calls(result, *rows))
    assert "And 195 more" in shown and len(shown.splitlines()) < 30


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
