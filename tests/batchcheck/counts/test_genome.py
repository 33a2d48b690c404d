"""The normal copy number by region and sex, in each genome build and in other species."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import InputError, check_batch
from batchcheck.counts.quality import quality_control
from batchcheck.files.genome import build_of, chromosome

# Each gene's chromosome, start and number of targets.
BACKBONE = {f"A{i}": (f"chr{i}", 20_000_000, 15) for i in (1, 2, 3, 5)}
SEXED = BACKBONE | {"DMD": ("chrX", 32_000_000, 20)}
Y = {"USP9Y": ("chrY", 13_000_000, 8)}
PAR = {
    "GRCh37": [620_000, 2_610_000, 155_100_000],
    "GRCh38": [620_000, 2_705_000, 155_880_000],
    "T2T-CHM13": [330_000, 2_310_000, 154_100_000],
}


def batch_of(genes, sexes, changes=(), seed=0):
    """Men (m) have one X and Y, and k has a second X. Genes named PAR lie on both."""
    rows = [(g, c, at + 2000 * i) for g, (c, at, n) in genes.items() for i in range(n)]
    table = pd.DataFrame(rows, columns=["gene", "chrom", "start"])
    table = table.sort_values(["chrom", "start"], ignore_index=True)
    x, y = np.array([{"f": (2, 0), "m": (1, 1), "k": (2, 1)}[sex] for sex in sexes]).T
    copies = np.full((len(table), len(sexes)), 2.0)
    copies[table["chrom"] == "chrX"], copies[table["chrom"] == "chrY"] = x, y
    copies[table["gene"].str.startswith("PAR")] = x + y
    for gene, samples, number in changes:
        copies[np.ix_(table["gene"] == gene, samples)] = number
    rng = np.random.default_rng(seed)
    level = 300 * rng.lognormal(0, 0.2, (len(table), 1)) * rng.lognormal(0, 0.03, copies.shape)
    counts = pd.DataFrame(rng.poisson(level * (copies + 0.002))).add_prefix("S")
    return table.assign(end=table["start"] + 150).join(counts)


def on_x(build):
    return SEXED | {f"PAR{i}": ("chrX", start, 6) for i, start in enumerate(PAR[build])}


def found(table, **settings):
    calls = check_batch(table, n_bootstrap=20, **settings).calls.to_dict("records")
    return [(x["sample"], *x["genes"], round(x["copy_number"]), x["normal_copies"]) for x in calls]


def ploidy(batch, sample):
    return pd.Series(batch.ploidy[:, sample]).groupby(batch.targets["gene"].array).max().to_dict()


@pytest.mark.parametrize(
    ("plain", "spellings"),
    [
        ("1", "1 chr1 Chr01 1.0 NC_000001.11 NC_060925.1"),
        ("X", "x chrX chr_X NC_000023.10 NC_060947.1"),
        ("M", "MT chrM chrMT NC_012920.1 Mito"),
        ("GL000192.1", "GL000192.1 chrGL000192.1"),
    ],
)
def test_a_chromosome_has_one_plain_name(plain, spellings):
    assert set(map(chromosome, spellings.split())) == {plain}


def test_a_build_is_known_by_its_name_or_by_any_chromosome():
    assert build_of("hg19").name == build_of({"17": 81_195_210}).name == "GRCh37"
    assert build_of({"chrX": 154_259_566, "chrY": 57_227_415}).name == "T2T-CHM13"
    assert build_of("other") is build_of({"chr1": 195_471_971}) is None
    with pytest.raises(InputError, match="'mm10' is unknown.*'other'"):
        build_of("mm10")
    with pytest.raises(InputError, match="not on GRCh37.*beyond the end"):
        quality_control(batch_of(on_x("GRCh38"), "mmff"), genome="hg19")


@pytest.mark.parametrize("build", PAR)
@pytest.mark.parametrize("sexes", ["mfffff", "mmmmmf", "mmmmmm", "mmmfff"])
def test_pseudoautosomal_regions_hold_however_few_there_are_of_a_sex(build, sexes):
    batch = quality_control(batch_of(on_x(build) | Y, sexes), genome=build)
    assert ploidy(batch, 0).items() >= {"PAR0": 2, "PAR1": 2, "PAR2": 2, "DMD": 1}.items()
    assert "".join(batch.sex.str[0]) == sexes and not batch.notes
    assert (batch.genome["build"], batch.genome["source"]) == (build, "stated")


@pytest.mark.parametrize("build", ["GRCh37", "GRCh38"])
def test_the_targets_and_their_depths_tell_the_build(build):
    table = batch_of(on_x(build) | Y, "m" + "f" * 8)
    assert not found(table)
    genome = quality_control(table).genome
    assert (genome["build"], genome["source"]) == (build, "targets")
    assert genome["lengths"]["chrX"] == {"GRCh37": 155_270_560, "GRCh38": 156_040_895}[build]


@pytest.mark.parametrize("sexes", ["m" + "f" * 8, "f" + "m" * 8])
def test_a_pseudoautosomal_deletion_is_called_against_normals_of_the_other_sex(sexes):
    table = batch_of(on_x("GRCh38") | Y, sexes, [("PAR2", [0], 1)])
    normals = [f"S{i}" for i in range(1, 9)]
    assert found(table, normals=normals) == [("S0", "PAR2", 1, 2)]


def test_a_deletion_of_the_only_gene_on_x_is_no_man_if_it_is_pseudoautosomal():
    table = batch_of(BACKBONE | {"PAR": ("chrX", 620_000, 8)}, "ffffmmmm", [("PAR", [1], 1)])
    assert found(table) == [("S1", "PAR", 1, 2)]


def test_a_gain_of_mecp2_in_the_only_man_is_not_taken_for_the_par2_of_t2t():
    table = batch_of(
        SEXED | {"MECP2": ("chrX", 154_030_000, 6)}, "m" + "f" * 8, [("MECP2", [0], 2)]
    )
    assert found(table) == [("S0", "MECP2", 2, 1)]


def test_a_build_that_matters_and_is_not_known_is_asked_for():
    table = batch_of(SEXED | {"F8": ("chrX", 154_950_000, 6)} | Y, "mmmmmm")
    batch = quality_control(table)
    assert ploidy(batch, 0)["F8"] == 1 and batch.genome["build"] is None
    assert "--genome" in batch.notes[0] and not quality_control(table, genome="hg38").notes


@pytest.mark.parametrize("copies", [0, 1])
@pytest.mark.parametrize("genome", [None, "GRCh37"])
def test_a_pseudoautosomal_gene_that_is_listed_on_y_too_tells_no_sex(copies, genome):
    genes = SEXED | {"PAR": ("chrX", 620_000, 6), "PARY": ("chrY", 570_000, 6)}
    shared_out = [("PAR", range(8), 2 - copies), ("PARY", range(8), copies)]
    batch = quality_control(batch_of(genes, "mmmmffff", shared_out), genome=genome)
    assert "".join(batch.sex.str[0]) == "mmmmffff" and not batch.sex_in_doubt


def test_sry_of_grch37_tells_the_sex_though_it_lies_in_the_par1_of_grch38():
    batch = quality_control(batch_of(BACKBONE | {"SRY": ("chrY", 2_655_000, 3)}, "mmmfff"))
    assert "".join(batch.sex.str[0]) == "mmmfff" and ploidy(batch, 0)["SRY"] == 1


def test_another_species_may_have_one_copy_at_the_tip_of_x():
    table = batch_of(BACKBONE | {"TIP": ("chrX", 500_000, 20)}, "mmmmffff")
    guessed, stated = quality_control(table), quality_control(table, genome="other")
    assert ploidy(guessed, 0)["TIP"] == ploidy(stated, 0)["TIP"] == 1
    assert "not taken for human" in guessed.notes[0] and not stated.notes


def test_xxy_has_two_copies_of_x_and_three_of_its_tips():
    table = batch_of(SEXED | {"PAR": ("chrX", 620_000, 10)} | Y, "k" + "mf" * 5)
    assert found(table) == [("S0", "PAR", 3, 2), ("S0", "DMD", 2, 1)]


def test_mitochondria_are_not_called_beside_the_nucleus_and_have_one_copy_alone():
    amounts = [("MT", [i], 20 * (1 + i)) for i in range(8)]
    table = batch_of(BACKBONE | {"MT": ("chrM", 0, 8)}, "f" * 8, amounts)
    assert not found(table) and "mitochondrial" in quality_control(table).notes[0]
    assert (quality_control(table[table["gene"] == "MT"]).ploidy == 1).all()


@pytest.mark.parametrize("last", [24, 25, 26])
def test_numbered_chromosomes_are_autosomes_unless_their_depth_shows_sex(last):
    table = batch_of(
        BACKBONE | {f"A{i}": (str(i), 10**7, 12) for i in range(23, last + 1)}, "f" * 8
    )
    batch = quality_control(table)
    assert batch.sex is None and (batch.ploidy == 2).all() and batch.genome["build"] is None
    men = batch_of(SEXED | Y, "m" * 6).replace({"chrX": "23", "chrY": "24"})
    assert quality_control(men).sex.eq("male").all()


def test_a_gene_that_most_people_lack_has_no_hundreds_of_copies():
    changes = [("GSTM1", range(8), 0), ("GSTM1", range(8, 12), 1)]
    table = batch_of(BACKBONE | {"GSTM1": ("chr7", 10**7, 8)}, "f" * 13, changes)
    assert [call[2:] for call in found(table)] == [(0, 2)] * 8 + [(1, 2)] * 4


def test_a_call_ends_at_a_long_gap():
    genes = BACKBONE | {"NEAR": ("chr13", 30_000_000, 6), "FAR": ("chr13", 100_000_000, 6)}
    table = batch_of(genes, "f" * 8, [("NEAR", [0], 1), ("FAR", [0], 1)])
    assert found(table) == [("S0", "NEAR", 1, 2), ("S0", "FAR", 1, 2)]


def test_a_panel_of_one_gene_says_what_it_cannot_see():
    table = batch_of({"ONLY": ("chr13", 32_000_000, 40), "C": ("chr1", 10**7, 6)}, "f" * 8)
    result = check_batch(table[6:], n_bootstrap=20)
    assert "whole gene ONLY cannot be seen" in str(result.warnings)
    assert "No CNV to review (a CNV of the whole panel would be missed)" in str(result)
    assert "whole region on chr13" in quality_control(table[6:].drop(columns="gene")).notes[0]
    assert "opposite change" in quality_control(table).notes[0]
    assert not quality_control(table.assign(control=table["gene"] == "C")).notes


def test_calls_name_their_exons():
    table = batch_of(BACKBONE, "f" * 8).assign(exon=[*range(15, 0, -1)] * 4, transcript="NM_1.2")
    table.loc[19:22, "S3"] //= 2
    result = check_batch(table, n_bootstrap=20)
    assert result.calls["exons"].tolist() == [["A2 exons 8-11 (NM_1.2)"]]
    assert len(result.samples) == 8 and "A2 (exons 8-11" in str(result)
