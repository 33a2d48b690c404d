"""A target's genes, from labels in the styles of many vendors and from columns of genes."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.calls.exons import exons_between
from batchcheck.counts.anchor import unanchored_locus
from batchcheck.counts.quality import quality_control
from batchcheck.counts.simulate import simulate_batch
from batchcheck.counts.table import checked_tables
from batchcheck.files import read_counts, read_panel
from batchcheck.files.genes import tidy_genes
from batchcheck.files.sheets.panel import open_panel

GENES = ["NF2", "HLA-A", "NKX2-1", "C9orf72", "RS1", "CDS1", "E2F1", "CDKN2B-AS1", "PEX13", "MSI2"]
PLACES = [(f"chr{1 + i // 4}", 1000 * i, 1000 * i + 200) for i in range(40)]
OWN = [gene for gene in GENES for _ in range(4)]
STYLES = [
    "{gene}",
    "{gene}_{n}",
    "{gene}_{n}.1",
    "{gene}-{n}",
    "{gene}.{n}",
    "{gene} exon {n}",
    "{gene}_Intron{n}_NM_000123.4",
    "{gene}_5UTR_{n}",
    "{gene}-promoter",
    "{gene}ex{n}",
    "{gene}_target_0{n}",
    "exon_{gene}_{n}a.1_2",
    "intron_{gene}intron{n}.12_1_1",
    "snp_{gene}_rs1078384{n}",
    "Target_{n}_{gene}_1,Target_{n}_{gene}_2",
    "CHP2_{gene}_{n}",
    "4q12_{gene}_E{n}_STA10142{n}",
    "459_4765{n}_79501({gene})_1a_1",
    "{gene}.chr1.10{n}.20{n}_tile_1",
    "{gene};ENST00000641515.2;NM_001005484.2;ClinID-12{n}",
    "{gene}:NM_001305275.2:ex{n};{gene}:NM_198576.4:ex{n}",
    "mRNA|JX09307{n},ens|ENST00000342066,ref|{gene},ccds|CCDS3.1,ref|NM_152486",
    "gene_symbol={gene};hgnc_id=14825;ensembl_gene_id=ENSG00000186092",
]


def bed(labels, places=PLACES):
    rows = zip(places, labels, strict=True)
    return "".join(f"{chrom}\t{start}\t{end}\t{label}\n" for (chrom, start, end), label in rows)


def styled(style):
    return [style.format(gene=gene, n=1 + i % 4) for i, gene in enumerate(OWN)]


@pytest.mark.parametrize("style", STYLES)
def test_every_style_of_label_gives_the_gene_as_a_name_and_in_a_column(write, style):
    table, targets = open_panel(write(bed(styled(style))))
    assert targets["gene"].tolist() == OWN and not table.notes
    chroms = pd.Series([chrom for chrom, _, _ in PLACES])
    if not style.startswith(("CHP2", "459")):  # no column of genes looks like these
        assert tidy_genes(pd.Series(styled(style)), chroms).tolist() == OWN


@pytest.mark.parametrize(
    "label",
    [
        *(f"NF2{joint}ANTI1" for joint in (",", ", ", ";", "|", "/", "&", " + ")),
        "ref|NF2,ref|NM_000268,ref|ANTI1",
        "NF2,ANTI1;ENST00000100200.3;NM_000123.4",
        "NF2_exon3,ANTI1_intron1,NF2_exon4",
        "gene_symbol=NF2,ANTI1;hgnc_id=1,2",
        "gene_symbol=NF2;hgnc_id=1;gene_symbol=ANTI1;hgnc_id=2",
    ],
)
def test_a_label_may_name_two_genes(write, label):
    assert open_panel(write(bed([label, *OWN[1:]])))[1]["gene"][0] == "NF2, ANTI1"
    assert tidy_genes(pd.Series([label, *OWN[1:]]))[0] == "NF2, ANTI1"


@pytest.mark.parametrize(
    "label",
    [
        *("-", ".", "N/A", "CGH", "rs1234", "Tiling_rs777107_1:106053803", "NM_000123.4"),
        *("ens|ENST00000483767,mRNA|AF161376", "CCDS3.1", "AF161376", "chr1:1001-1200", "Exon3"),
    ],
)
def test_placeholders_and_accessions_are_no_genes(write, label):
    labels = [label, label, *OWN[2:]]
    assert open_panel(write(bed(labels)))[1]["gene"].tolist() == ["", "", *OWN[2:]]
    assert tidy_genes(pd.Series(labels)).tolist() == [None, None, *OWN[2:]]


@pytest.mark.parametrize(
    "cells",
    [
        ["gene_1", "gene_2"],
        ["TP53", "E6", "target1"],
        ["GEN_1", "GEN_2"],
        ["NKX2-1", "NKX2-5", "NKX3-1"],
        ["alpha globin", "22q11.2", "chr21", "T", "7", "AC012345.1", "RP11-536C10.15"],
        ["ENSG00000186092", "ENSG00000186093"],
        ["<b>x</b>", "=1+2"],
    ],
)
def test_a_laboratorys_own_names_stay(cells):
    column = pd.Series(cells).repeat(5)
    assert tidy_genes(column).tolist() == column.tolist()


@pytest.mark.parametrize(
    ("style", "is_noted"),
    [
        ("{gene}x{n}y", True),
        ("NM_00{n}_exon_0_0_chr1_1{n}_f", True),
        ("AMPL{i}", False),
        ("R{i}", False),
    ],
)
def test_labels_that_look_like_genes_and_cannot_be_read_are_named(write, style, is_noted):
    labels = [style.format(gene=gene, n=i, i=10 + i) for i, gene in enumerate(OWN)]
    table, targets = open_panel(write(bed(labels)))
    assert "gene" not in targets
    assert any("no gene could be read" in note for note in table.notes) == is_noted


def test_a_place_that_is_listed_for_each_of_two_genes_has_both(write, tmp_path):
    places, labels = [PLACES[0], *PLACES], ["ANTI1_exon9", *styled("{gene}_exon{n}")]
    names = pd.Index([f"{chrom}:{start + 1}-{end}" for chrom, start, end in PLACES])
    panel = read_panel(write(bed(labels, places)), names)[0]
    assert panel[["gene", "exon"]].iloc[:2].to_numpy().tolist() == [
        ["ANTI1, NF2", "9, 1"],
        ["NF2", "2"],
    ]
    depths = [
        f"{label}\t{50.5 + start % 7}" for label, (_, start, _) in zip(labels, places, strict=True)
    ]
    (tmp_path / "S1.regions.bed").write_text(bed(depths, places))
    assert read_counts([tmp_path / "S1.regions.bed"]).panel["gene"].tolist() == [
        "ANTI1, NF2",
        *OWN[1:],
    ]


def test_whole_genes_may_overlap(write):
    names = pd.Index([f"chr1:{at}001-{at}200" for at in range(1, 7)])
    panel = read_panel(write("chr1\t0\t4500\tCDK4\nchr1\t2900\t7000\tTSPAN31\n"), names)[0]
    assert [set(x.split(", ")) for x in panel["gene"][1::2]] == [
        {"CDK4"},
        {"CDK4", "TSPAN31"},
        {"TSPAN31"},
    ]


@pytest.mark.parametrize("cell", ["NF2;ANTI1", ["NF2", "ANTI1"], "NF2_Intron3_NM_1.1,ANTI1_exon2"])
def test_a_deletion_is_called_in_each_gene_of_its_targets(cell):
    copies = np.full((40, 8), 2.0)
    copies[:3, 0] = 1
    counts = simulate_batch((8,), 40, seed=0, copies=copies).counts
    panel = pd.DataFrame({"gene": [cell] * 3 + OWN[3:]}, counts.index)
    result = check_batch(counts, panel, n_bootstrap=20)
    assert result.calls.query("sample == 'sim01'")["genes"].tolist() == [["NF2", "ANTI1"]]


def test_exons_are_named_for_their_own_gene():
    rows = [
        ("A", "NM_1", "2"),
        ("A, B", "NM_1, -", "3, 7"),
        ("A, B", None, "4, -"),
        ("A, B", None, "5"),
    ]
    assert exons_between(np.array(rows[:2], object), 0, 2) == ["A exons 2-3 (NM_1)", "B exon 7"]
    assert exons_between(np.array(rows[2:], object), 0, 2) == ["A exon 4", "A or B exon 5"]


def test_a_gene_that_fills_the_panel_is_known_also_where_it_overlaps_another():
    counts = pd.DataFrame({"a": range(1, 11), "gene": ["DMD"] * 5 + ["DMD,MIR548"] * 5})
    assert "whole gene DMD " in unanchored_locus(checked_tables(counts)[1])[0]


@pytest.mark.parametrize(
    ("gene", "reads", "remedy"),
    [("DMD", 500, "lie within that gene"), (None, 0, "next to no reads")],
)
def test_controls_that_are_there_are_not_asked_for(gene, reads, remedy):
    counts = simulate_batch((4,), 40, seed=0).counts
    counts.iloc[36:] = reads
    panel = pd.DataFrame({"gene": ["DMD"] * 36 + [gene] * 4}, counts.index)
    assert "'control' column" in str(quality_control(counts, panel).notes)
    notes = str(quality_control(counts, panel.assign(control=np.arange(40) >= 36)).notes)
    assert "control targets do not help" in notes and remedy in notes
    assert "'control' column" not in notes
