"""Sex and the normal copy number on the sex chromosomes, in simulated batches."""

import numpy as np
import pandas as pd
import pytest

from batchcheck.counts.quality import quality_control
from batchcheck.counts.rules import find_rules
from batchcheck.counts.simulate import simulate_batch

WOMAN, MAN, X0, XXY = (2, 0), (1, 1), (1, 0), (2, 1)
X, Y = slice(70, 90), slice(90, 100)


def table(karyotypes, chroms=("chr1", "chrX", "chrY"), changes=(), first=5_000_000):
    """70 autosomal targets, 20 on X, and 10 on Y if it is named."""
    copies = np.full((100, len(karyotypes)), 2.0)
    copies[X], copies[Y] = np.transpose(karyotypes)
    for rows, samples, number in changes:
        copies[rows, samples] = number
    counts = simulate_batch((len(karyotypes),), 100, seed=1, copies=copies).counts
    chrom = np.repeat(chroms, [70, 20, 10][: len(chroms)])
    start = first + 100_000 * (np.arange(len(chrom)) - 70) % 90_000_000
    start[:70] = 100_000 * np.arange(70)
    return counts.iloc[: len(chrom)].assign(chrom=chrom, start=start, end=start + 100)


def control(counts, sex=None):
    sheet = None if sex is None else pd.DataFrame({"Sex": sex}, counts.columns[:-3])
    return quality_control(counts, sheet=sheet)


def sexes(batch):
    return "".join(batch.sex.fillna("?").str[0])


def test_men_have_one_x_and_one_y_and_their_reads_stay_as_given():
    counts = table([MAN] * 2 + [WOMAN] * 6)
    batch = control(counts)
    assert sexes(batch) == "mmffffff" and not batch.notes
    assert batch.ploidy.dtype == np.int8 and (batch.ploidy[:70] == 2).all()
    assert (batch.ploidy[X] == [1] * 2 + [2] * 6).all()
    assert (batch.ploidy[Y] == [1] * 2 + [0] * 6).all()
    assert np.array_equal(batch.reads, counts.iloc[:, :8])
    assert np.array_equal(batch.counts, (batch.reads[:90] * 2 / batch.ploidy[:90]))


def test_targets_on_y_are_judged_among_men_alone():
    counts = table([MAN] + [WOMAN] * 7)
    counts.iloc[95, :8] = 0
    batch = control(counts)
    assert len(batch.reads) == 99 and "amp0096" in batch.notes[0]
    assert len(control(table([WOMAN] * 8)).reads) == 90


@pytest.mark.parametrize(
    ("karyotype", "stated", "sex", "copies"),
    [(XXY, None, "m", (1, 1)), (X0, None, "f", (2, 0)), (X0, "male", "m", (1, 1))],
)
def test_an_unusual_karyotype_is_called_against_a_sex_and_named(karyotype, stated, sex, copies):
    batch = control(table([karyotype] + [MAN] * 4 + [WOMAN] * 4), [stated] + [None] * 8)
    assert sexes(batch) == sex + "mmmmffff"
    assert (batch.ploidy[75, 0], batch.ploidy[95, 0]) == copies
    assert len(batch.notes) == 1 and "sim01 (called as" in batch.notes[0]
    assert find_rules(batch, None, []).same_sex.any(axis=0).tolist() == [False] + [True] * 8


@pytest.mark.parametrize("n_lost", [1, 4, 8])
def test_without_reads_on_y_nobody_is_male(n_lost):
    batch = control(table([X0] * n_lost + [WOMAN] * (12 - n_lost)))
    assert sexes(batch) == "f" * 12 and (batch.ploidy == 2).all()


def test_a_man_who_lost_most_of_y_is_still_called_there():
    batch = control(table([MAN] * 4 + [WOMAN] * 4, changes=[(slice(92, 100), 0, 0)]))
    assert sexes(batch) == "mmmmffff" and (batch.ploidy[Y, 0] == 1).all()


@pytest.mark.parametrize("n_men", [0, 4])
def test_targets_on_y_that_catch_reads_from_x_make_no_man(n_men):
    karyotypes = [MAN] * n_men + [X0] + [WOMAN] * 5
    batch = control(table(karyotypes, changes=[(slice(90, 92), slice(None), 2)]))
    assert sexes(batch) == "m" * n_men + "f" * 6


def test_a_deletion_of_every_target_on_x_is_not_hidden_if_the_sheet_says_female():
    batch = control(table([X0] + [WOMAN] * 7, ("chr1", "chrX")), ["F"] * 8)
    assert (batch.ploidy == 2).all() and "sim01 reads as male" in batch.notes[0]


def test_x_and_y_together_overrule_the_sheet():
    batch = control(table([MAN] + [WOMAN] * 7), ["F"] * 8)
    assert batch.ploidy[75].tolist() == [1] + [2] * 7 and "swap" in batch.notes[0]


def test_a_sample_of_no_clear_sex_follows_the_sheet_or_else_its_own_depth():
    counts = table([(0.6, 0), (3, 0)] + [MAN] * 4 + [WOMAN] * 4, ("chr1", "chrX"))
    batch = control(counts)
    assert sexes(batch) == "??mmmmffff" and batch.ploidy[75, :2].tolist() == [1, 2]
    batch = control(counts, ["F", "M"] + [None] * 8)
    assert sexes(batch) == "fmmmmmffff" and batch.ploidy[75, :2].tolist() == [2, 1]


def test_a_panel_of_x_alone_takes_the_sheet():
    batch = control(table([MAN] * 4 + [WOMAN] * 4).iloc[X], list("MMMMFFFF"))
    assert (batch.ploidy == [1] * 4 + [2] * 4).all()


@pytest.mark.parametrize(("n_men", "first"), [(5, 5_000_000), (1, 2_300_000)])
def test_men_have_two_copies_of_pseudoautosomal_targets(n_men, first):
    both = (slice(70, 74), slice(None), 2)
    batch = control(table([MAN] * n_men + [WOMAN] * 5, changes=[both], first=first))
    assert batch.ploidy[X, 0].tolist() == [2] * 4 + [1] * 16
    assert np.array_equal(batch.counts[70:74], batch.reads[70:74])


@pytest.mark.parametrize(
    ("karyotypes", "copies"), [([MAN] + [WOMAN] * 7, 2), ([WOMAN] + [MAN] * 7, 1)]
)
def test_a_cnv_of_the_only_man_or_woman_is_not_pseudoautosomal(karyotypes, copies):
    batch = control(table(karyotypes, changes=[(slice(70, 74), 0, copies)]))
    assert batch.ploidy[X].min(axis=1).tolist() == [1] * 20


@pytest.mark.parametrize("chroms", [("chr1", "chrZ", "chrW"), ("23", "Z", "W"), ("1", "z")])
def test_hens_have_one_z_and_one_w(chroms):
    batch = control(table([MAN] * 4 + [WOMAN] * 4, chroms), ["ZW"] * 4 + ["male"] * 4)
    assert sexes(batch) == "ffffmmmm" and not batch.notes
    assert (batch.ploidy[:70] == 2).all() and batch.ploidy[75].tolist() == [1] * 4 + [2] * 4


@pytest.mark.parametrize("chroms", [("chrIX", "chrX"), ("II", "X"), ("28", "23", "24")])
def test_a_tenth_or_twenty_third_autosome_gives_no_sex(chroms):
    batch = control(table([(4, 2)] * 3 + [(2, 2)] * 5, chroms))
    assert batch.sex is None and (batch.ploidy == 2).all()


@pytest.mark.parametrize("chroms", [("1", "23", "24"), ("NC_000001.11", "NC_000023.11")])
def test_other_spellings_of_x_and_y(chroms):
    assert sexes(control(table([MAN] * 4 + [WOMAN] * 4, chroms))) == "mmmmffff"
