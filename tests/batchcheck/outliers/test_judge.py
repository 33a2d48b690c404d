"""Samples are judged by their evidence and their calls, and never by their CNVs."""

import numpy as np
import pytest
from scipy import stats

from analysis_lib import robust_test
from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.outliers import judge
from batchcheck.outliers.evidence import Evidence, _gaussian_evidence
from batchcheck.report import html
from batchcheck_book.datasets.panels import load_panel

FIRST = np.arange(20) == 0


def quick(counts, panel=None, **settings):
    return check_batch(counts, panel, n_bootstrap=20, **settings)


def causes(result):
    return result.samples["cause"].dropna().to_dict()


def one_noisy():
    return simulate_batch((20,), seed=0, noise=np.where(FIRST, 0.25, 0.05)).counts


def test_the_evidence_is_a_gaussian_log_density_of_the_normal_targets():
    residuals = np.random.default_rng(0).normal(0, [[0.05], [0.2]], (2, 5000))
    expected = stats.norm(0, [[0.05], [0.2]]).logpdf(residuals).mean(axis=1)
    residuals[:, :1000] -= 0.7
    normal = np.tile(np.arange(5000) >= 1000, (2, 1))
    found = _gaussian_evidence(residuals, np.ones(5000), normal)
    assert found.per_target == pytest.approx(expected, abs=0.02)
    assert found.noise == pytest.approx([0.05, 0.2], rel=0.03)
    with_cnv = _gaussian_evidence(residuals, np.ones(5000), np.ones_like(normal))
    assert with_cnv.per_target[0] < expected[0] - 0.5


def test_the_evidence_decides_who_is_damaged(monkeypatch):
    assert causes(quick(one_noisy())) == {"sim01": "damaged"}
    moved = Evidence(np.where(np.roll(FIRST, 5), 0.0, 1.5), np.full(20, 200))
    monkeypatch.setattr(judge, "sample_evidence", lambda *_: moved)
    assert causes(quick(one_noisy())) == {"sim06": "damaged"}


@pytest.mark.parametrize("copy_number", [0, 1, 3, 8])
@pytest.mark.parametrize("length", [1, 25, 75])
def test_a_cnv_costs_its_carrier_no_evidence(copy_number, length):
    copies = np.full((200, 20), 2.0)
    copies[50 : 50 + length, 0] = copy_number
    plain, carrier = (quick(simulate_batch((20,), seed=0, copies=c).counts) for c in (2, copies))
    assert not causes(carrier) and carrier.samples["n_calls"].iloc[0] >= 1
    before, after = (each.samples["evidence_per_amplicon"].iloc[0] for each in (plain, carrier))
    assert after == pytest.approx(before, abs=0.12)


def test_a_sample_that_is_blind_for_want_of_reads_is_shallow():
    counts = simulate_batch((20,), seed=0, depth=400).counts
    counts["sim01"] = np.random.default_rng(0).binomial(counts["sim01"], 0.12)
    result = quick(counts)
    assert causes(result) == {"sim01": "shallow"} and str(result).startswith("Repeat 1 sample")
    assert result.samples["blind_share"].iloc[0] > 0.8 > result.samples["blind_share"][1:].max()


def test_a_sample_that_is_blind_among_sighted_ones_is_named_at_less_noise():
    def check(usual):
        noise = np.where(FIRST, 1.45 * usual, usual)
        return quick(simulate_batch((20,), 1000, seed=0, noise=noise, depth=5000).counts)

    results = [check(usual) for usual in np.arange(0.05, 0.1, 0.01)]
    blind = np.array([result.samples["blind_share"] for result in results])
    stands_out = (blind[:, 0] > 0.9) & (np.median(blind[:, 1:], axis=1) < 0.5)
    assert stands_out.any() and not causes(results[0])
    assert all("sim01" in causes(results[k]) for k in np.flatnonzero(stands_out))


def test_many_slight_calls_are_a_flood_but_not_many_clear_ones_or_a_tumours():
    def check(width, sheet=None):
        copies = np.full((1000, 20), 2.0)
        copies[np.arange(1000) % 50 < width, 0] = 1
        counts = simulate_batch((20,), 1000, seed=0, copies=copies).counts
        return quick(counts, metadata=sheet and counts.T[[]].assign(status=sheet))

    assert causes(check(2)) == {"sim01": "damaged"}
    assert not causes(check(12))
    assert not causes(check(2, ["tumour"] + ["normal"] * 19))


@pytest.mark.parametrize("n_new", [1, 2, 6])
def test_sound_samples_of_another_lot_are_unlike_the_normals_and_not_to_repeat(n_new):
    counts = simulate_batch((14, n_new), seed=0, lot_effect=0.3).counts
    result = quick(counts, normals=list(counts)[:14])
    assert causes(result) == dict.fromkeys(list(counts)[14:], "unlike")
    assert not result.samples["fits"][14:].any()
    assert not {"damaged", "mixing_harmless"} & {notice.kind for notice in result.notices}
    assert "Repeat" not in str(result) and "<td>repeat</td>" not in html.report(result)


def test_a_damaged_sample_is_told_from_those_of_its_lot_that_are_only_unlike():
    noise = np.where(np.arange(20) == 19, 0.3, 0.05)
    counts = simulate_batch((14, 6), seed=0, lot_effect=0.3, noise=noise).counts
    result = quick(counts, normals=list(counts)[:14])
    assert list(causes(result).values()) == ["unlike"] * 5 + ["damaged"]
    assert "Repeat 1 sample" in str(result) and html.report(result).count("<td>repeat</td>") == 1


def test_an_outlier_does_not_serve_the_sound_samples():
    counts = one_noisy()
    other = counts.assign(sim01=simulate_batch((20,), seed=1, noise=0.5).counts["sim01"])
    first, second = (quick(each)._tracks.log_ratio[1:] for each in (counts, other))
    assert np.abs(first - second).mean() < 0.002


def test_the_damaged_brca_standards_are_named_and_no_carrier_is(real_data):
    panel = load_panel("brca")
    result = quick(panel.counts, panel.annotation)
    standards = [name for name in panel.counts if "HzMod" in name]
    assert len(standards) == 3 and causes(result) == dict.fromkeys(standards, "damaged")
    assert result.evidence_test["low"] == standards


@pytest.mark.parametrize("method", ["combined", "paper"])
def test_the_result_and_the_report_carry_the_robust_test(method):
    noisy = np.arange(20) < 6
    counts = simulate_batch((20,), seed=0, noise=np.where(noisy, 0.25, 0.05)).counts
    result = quick(counts, method=method)
    expected = {"p_value": robust_test(result.samples["evidence"]).p_value, "low": list(counts)[:6]}
    assert result.to_dict()["evidence_test"] == expected and expected["p_value"] < 0.05
    assert "It is low in sim01" in html.report(result)
    clean = quick(counts.iloc[:, 6:], method=method).evidence_test
    assert clean["p_value"] > 0.05 and clean["low"] == []
    assert quick(counts.iloc[:, :7], method=method).evidence_test is None
