"""Panels as vendors write them, and titles that only look like words."""

import numpy as np
import pandas as pd
import pytest

from analysis_lib.errors import InputError
from batchcheck.files import read_counts, read_panel
from batchcheck.files.sheets.labels import read_labels
from batchcheck.files.sheets.panel import open_panel

MANIFEST = "[Header]\nManifest Version\t1\nReferenceGenome\tHomo_sapiens\\UCSC\\hg19\n\n"
REGIONS = "[Regions]\nName\tChromosome\tAmplicon Start\tAmplicon End\tUpstream Probe Length\n"
PROBES = "[Probes]\nTarget ID\tChromosome\tStart Position\tEnd Position\na\tchr1\t1\t900\n"
TARGETS = "[Targets]\nTargetA\tTargetB\tTarget Number\tChromosome\tStart Position\tEnd Position\n"
PICARD = "chr1\t101\t200\t+\ta\nchr1\t301\t301\t-\tb\n"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("@HD\tVN:1.6\n@SQ\tSN:chr1\tLN:999\n" + PICARD, "panel.txt"),
        (PICARD, "panel.interval_list"),
        (MANIFEST + REGIONS + "a\tchr1\t101\t200\t0\nb\tchr1\t301\t301\t0\n", "panel.txt"),
        ((MANIFEST + REGIONS + "a,chr1,101,200,0\nb,chr1,301,301,0\n").replace("\t", ","), "p.csv"),
        (
            f"{MANIFEST}{PROBES}{TARGETS}a\ta\t1\tchr1\t101\t200\na\ta\t2\tchr9\t5\t99\n"
            "b\tb\t1\tchr1\t301\t301\n[Intervals]\nx\ty\n",
            "panel.txt",
        ),
        ("name,chrom,start (1-based),end\na,chr1,101,200\nb,chr1,301,301\n", "panel.csv"),
        ("chr1:101-200\nchr1:301\n", "panel.intervals"),
        ("chr1\t100\t200\ta\nchr1\t300\t301\tb\n", "panel.bed"),
    ],
)
def test_every_kind_of_panel_gives_the_same_places(tmp_path, text, name):
    (tmp_path / name).write_text(text)
    targets = open_panel(tmp_path / name)[1]
    assert targets[["start", "end"]].to_numpy().tolist() == [[100, 200], [300, 301]]
    assert "name" not in targets or targets["name"].tolist() == ["a", "b"]


def test_a_manifest_without_targets_is_refused(write):
    with pytest.raises(InputError, match=r"lacks \[Regions\] or \[Targets\]"):
        open_panel(write(MANIFEST + PROBES))


def test_a_bed_may_have_a_contig_for_each_target(tmp_path):
    rows = [f"KX{400_000 + i}\t2000\t2150\tlocus{i}" for i in range(30)]
    (tmp_path / "panel.txt").write_text("\n".join(rows))
    assert open_panel(tmp_path / "panel.txt")[1]["chrom"].nunique() == 30
    (tmp_path / "S1.regions.bed").write_text("".join(f"{x}\t{x[6:8]}.25\n" for x in rows))
    assert read_counts([tmp_path / "S1.regions.bed"]).counts.shape == (30, 1)


@pytest.mark.parametrize(
    ("label", "gene", "exon", "transcript"),
    [
        ("BRCA1_exon02", "BRCA1", "2", None),
        ("RPS6KA1_Ex11_NM_002953", "RPS6KA1", "11", "NM_002953"),
        ("JAK1_E25_STA100319", "JAK1", "25", None),
        ("HLA-A-ex3b", "HLA-A", "3b", None),
        ("CHRNA1:NM_000079.4:exon 7", "CHRNA1", "7", "NM_000079.4"),
        ("Ex79", None, "79", None),
        ("ref|NM_007294,ref|BRCA1,ens|ENST00000357654", "BRCA1", None, "NM_007294"),
        ("gene_symbol=C9orf72;hgnc_id=28337", "C9orf72", None, None),
        ("BRCA1.chr17.41197695.41197819", "BRCA1", None, None),
        ("NM_032291_exon_10_0_chr1_66999639_f", None, None, "NM_032291"),
        ("BRCA1_exon_0_0_chr17_41196312_r", "BRCA1", None, None),
        *((other, None, None, None) for other in ("AMPL81251", "E2F1", "PEX13", "chr1_100_200")),
    ],
)
def test_vendors_labels(label, gene, exon, transcript):
    found = read_labels(pd.Series([label])).iloc[0]
    assert [found.get(key) for key in ("gene", "exon", "transcript")] == [gene, exon, transcript]


@pytest.mark.parametrize(
    "text",
    [
        "chr1\t100\t200\tF8_exon1_NM_132\nchr1\t300\t400\tF8_exon2_NM_132\n",
        "chr,start,end,Gene,Exon no,Transcript ID\n1,100,200,F8,1,NM_132\n1,300,400,F8,2,NM_132\n",
        "chr,start,end,name,gene\n1,100,200,FVIII_ex1_NM_132,F8\n1,300,400,FVIII_ex2_NM_132,F8\n",
    ],
)
def test_genes_and_exons_come_from_labels_or_columns(write, text):
    panel, _ = read_panel(write(text), pd.Index(["chr1:101-200", "chr1:301-400"]))
    rows = panel[["gene", "exon", "transcript"]].to_numpy().tolist()
    assert rows == [["F8", "1", "NM_132"], ["F8", "2", "NM_132"]]


@pytest.mark.parametrize(
    "names", [[f"Sample{x}" for x in "PQRST"], [f"patient {x}" for x in "qrst"], ["A", "Patient"]]
)
def test_a_sample_whose_name_spells_a_title_is_a_sample(write, names):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(3.5, 0.3, (300, 1)), (300, len(names)))
    table = pd.DataFrame(counts, [f"amp{i}" for i in range(300)], names)
    read = read_counts([write(table.to_csv(index_label="amplicon"))]).counts
    assert list(read) == names and np.array_equal(read, counts)


def test_files_left_out_for_one_reason_get_one_note(tmp_path):
    rng = np.random.default_rng(0)
    places = pd.DataFrame({"chrom": "1", "start": range(0, 60_000, 1000)}).eval("end = start + 200")
    level = rng.lognormal(5, 0.5, 60)
    for sample in ("anna", "bert", "carl", "dora"):
        depth = level * rng.lognormal(0, 0.1, 60)
        for ending, values in (("coverage", depth), ("norm.cov", depth / depth.mean())):
            path = tmp_path / f"{sample}1.{ending}.bed"
            places.assign(x=values.round(4)).to_csv(path, sep="\t", header=False, index=False)
    read = read_counts([tmp_path])
    assert read.counts.shape[1] == 4 and sum("computed from" in x for x in read.notes) == 1
