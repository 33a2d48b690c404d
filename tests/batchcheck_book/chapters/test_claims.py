"""The scorecard's verdicts are words, so each is held here against the numbers beside it."""

import re

import pytest

from batchcheck_book.chapters.records import record_of
from batchcheck_book.tools.build import STORED
from batchcheck_book.tools.notebook import ROOT


def recorded(name):
    chapter, key = name.split(".")
    return record_of(chapter, ROOT / STORED)["values"][key]


def number(word):
    text = recorded(word) if word[0].isalpha() else word
    return float(text.rstrip("%")) / (100 if text.endswith("%") else 1)


@pytest.mark.parametrize(
    "rising",
    [
        "panels.damaged -200 0 panels.carriers panels.normals",
        "panels.homozygous_most panels.others_least",
        "panels.laplace_thalassemia panels.laplace_lbx panels.laplace_brca 0.05",
        "41 panels.n_same_side",
        "panels.our_subgroups 5",
        "choices.brca_quiet_none 0.5",
        "choices.brca_significant choices.lbx_significant 0.85 choices.thalassemia_significant",
        "baselines.thalassemia_best baselines.thalassemia_ours",
        "baselines.lbx_best baselines.lbx_ours",
        "baselines.brca_best baselines.brca_ours baselines.usual",
        "0.7 power.lbx_25 0.8 power.lbx_30",
        "0.8 power.thalassemia_25",
        "power.size_lbx power.size_thalassemia 0.065 power.gennorm_most",
        "calibration.sound_most 0.08 calibration.lmr_least",
        "calibration.published_laplace_outlier 0.08 calibration.published_gennorm_outlier",
        "lfp.published_both 0.05 lfp.without",
        "robust.robust_large 0.1 0.3 robust.paper_small robust.paper_large",
        "robust.robust_minority robust.paper_minority",
        "robust.real_lbx 0.05 robust.real_thalassemia",
        "robust.real_mice 0.05 robust.real_social",
        "equal_lots.power_10 0.15 0.9 equal_lots.power_5",
    ],
)
def test_the_numbers_behind_a_verdict_lie_in_this_order(rising):
    numbers = [number(word) for word in rising.split()]
    assert numbers == sorted(set(numbers))


def test_the_readme_has_the_stored_figures():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    figures = re.findall(r"([\d.]+%?)<!--([\w.]+)-->", readme)
    assert figures
    assert [shown for shown, _ in figures] == [recorded(name) for _, name in figures]
