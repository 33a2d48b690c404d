"""Samples whose identity or purity is in doubt, and those that only look so."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.command import main
from batchcheck.counts.quality import quality_control
from batchcheck.counts.rules import find_rules
from batchcheck.counts.sheet import checked_metadata
from batchcheck.verdict.holds import find_holds
from batchcheck.verdict.notices import warnings_for

WOMAN, MAN = (2, 0), (1, 1)
OTHERS = [MAN, WOMAN] * 5
CHROMS = np.repeat(["chr1", "chr2", "chrX", "chrY"], [40, 40, 30, 10])


def sexed(karyotypes, seed=0, depth=1500):
    """Simulate samples S0, S1 and so on, with these copies of X and Y. A gene has ten targets."""
    rng, copies = np.random.default_rng(seed), np.full((len(CHROMS), len(karyotypes)), 2.0)
    copies[CHROMS == "chrX"], copies[CHROMS == "chrY"] = np.transpose(karyotypes)
    level = depth * rng.lognormal(0, 0.3, (len(CHROMS), 1)) * rng.lognormal(0, 0.03, copies.shape)
    rows = np.arange(len(CHROMS))
    start = 10**7 + 5000 * rows
    counts = pd.DataFrame(rng.poisson(level * (copies + 0.002) / 2)).add_prefix("S")
    genes = [f"G{row // 10}" for row in rows]
    return counts.assign(chrom=CHROMS, start=start, end=start + 100, gene=genes)


def holds(counts, **first_cells):
    """Return the holds, given the first cells of some columns of a sheet."""
    names = counts.filter(regex="^S").columns
    cells = {title: dict(zip(names, x, strict=False)) for title, x in first_cells.items()}
    sheet = checked_metadata(pd.DataFrame(cells), names) if cells else None
    batch = quality_control(counts, sheet=sheet)
    return find_holds(batch, find_rules(batch, sheet, []), sheet)


@pytest.mark.parametrize(
    ("female", "others"),
    [*product([0.2, 0.4, 0.8], [OTHERS, [MAN] * 8]), *product([0.5, 0.8], [[WOMAN] * 8])],
)
def test_a_mixture_of_the_sexes_is_held_without_a_sheet(female, others):
    found = holds(sexed([(1 + female, 1 - female), *others]))
    assert list(found) == ["S0"] and "mixture" in found["S0"]


@pytest.mark.parametrize(
    ("karyotype", "stated"),
    [((2, 1), "M"), ((1.5, 1), "M"), ((1, 2), "M"), ((1, 0.5), "M"), ((1, 0), "M")]
    + [((1, 0), "F"), ((1.5, 0), "F"), ((3, 0), "F"), (MAN, "M"), (WOMAN, "F")],
)
def test_an_aneuploidy_is_not_held(karyotype, stated):
    counts = sexed([karyotype, *OTHERS])
    assert holds(counts) == holds(counts, sex=[stated]) == {}


def test_shallow_healthy_samples_are_not_held():
    assert not any(holds(sexed(OTHERS * 3, seed, depth=30)) for seed in range(5))


@pytest.mark.parametrize(("karyotype", "stated"), [(MAN, "F"), (WOMAN, "M"), ((2, 1), "F")])
def test_the_other_sex_than_the_sheets_is_held(karyotype, stated):
    assert list(holds(sexed([karyotype, *OTHERS]), sex=[stated])) == ["S0"]


@pytest.mark.parametrize(("karyotype", "stated"), [((1.4, 0.6), "M"), ((1, 0), "F")])
def test_a_tumour_may_gain_or_lose_a_sex_chromosome(karyotype, stated):
    counts = sexed([karyotype, *OTHERS])
    counts = counts if karyotype[1] else counts[CHROMS != "chrY"]
    assert list(holds(counts, sex=[stated])) == ["S0"]
    assert holds(counts, sex=[stated], status=["tumour"]) == {}


def test_one_library_under_two_patients_names_is_held():
    counts = sexed(OTHERS, depth=5000)
    twice = counts.assign(S1=counts["S0"])
    assert list(holds(twice)) == ["S0", "S1"] and holds(twice, patient=["A", "A"]) == {}
    again = counts.assign(S1=np.random.default_rng(0).binomial(counts["S0"], 0.5))
    again["S0"] -= again["S1"]
    assert holds(again) == {} and list(holds(again, patient=["A", "B"])) == ["S0", "S1"]


@pytest.fixture(scope="module")
def doubted():
    """S0 is swapped, S1 is contaminated, S2 has XXY and S3 has X0."""
    counts = sexed([MAN, (1.35, 0.65), (2, 1), (1, 0), *OTHERS])
    return counts, pd.DataFrame({"sex": list("FMMF" + "MF" * 5)}, counts.columns[:-4])


def test_a_hold_leads_clears_no_gene_and_passes_no_call(doubted):
    result = check_batch(doubted[0], metadata=doubted[1], n_bootstrap=20)
    assert result.samples["hold"].dropna().index.tolist() == ["S0", "S1"]
    assert set(result.samples["status"]) == {"ok"} and str(result).startswith("Hold 2 samples")
    genes = result.genes.groupby("sample")["status"].agg(set)
    assert genes["S0"] == genes["S1"] == {"not_assessable"} and "negative" in genes["S4"]
    assert not result.sensitivity[["S0", "S1"]].any(axis=None)
    filters = result.calls.groupby("sample")["filter"].agg(set)
    assert filters.to_dict() == {"S1": {"hold"}, "S2": {"PASS"}, "S3": {"PASS"}}
    assert warnings_for("S2", result.notices) == ["Two copies of X beside a Y were found."]
    assert "swap" in warnings_for("S0", result.notices)[0]
    assert warnings_for("S4", result.notices) == []


def test_a_hold_fails_the_run_if_asked_and_is_no_later_normal(doubted, tmp_path, capsys):
    doubted[0].to_csv(tmp_path / "counts.csv", index=False)
    doubted[1].to_csv(tmp_path / "sheet.csv", index_label="sample")
    sexed([MAN], seed=1).to_csv(tmp_path / "later.csv", index=False)

    def run(*arguments):
        return main(["run", *map(str, arguments), "--bootstrap=20", "--fail-on-repeat"])

    first = [tmp_path / "counts.csv", "--metadata", tmp_path / "sheet.csv"]
    assert run(*first, "--out", tmp_path / "out") == 3
    assert run(*first, "--skip", "S0", "--skip", "S1") == 0
    run(tmp_path / "later.csv", "--normals", tmp_path / "out")
    assert "Not used: 2 on hold" in capsys.readouterr().err


def test_a_panel_of_x_alone_says_that_the_sex_is_unknown():
    counts = sexed([MAN] * 8)[CHROMS == "chrX"]
    sheet = pd.DataFrame({"sex": "M"}, counts.columns[:-4])
    for metadata, expected in ((None, [8]), (sheet, [])):
        notices = check_batch(counts, metadata=metadata, n_bootstrap=20).notices
        assert [len(x.samples) for x in notices if x.kind == "sex_unknown"] == expected
