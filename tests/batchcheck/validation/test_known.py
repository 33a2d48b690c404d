"""Confirmed results, as laboratories write them."""

import pandas as pd
import pytest

from batchcheck import InputError
from batchcheck.validation.known.compare import compare_known
from batchcheck.validation.known.place import place_known
from batchcheck.validation.known.sheet import open_known
from batchcheck.validation.scoring import calls_by_sample, without_result

DELETED = ("deletion", "BRCA1_3", "BRCA1_5")


@pytest.fixture
def place(tmp_path, targets):
    def placed(text, sheet=None):
        (tmp_path / "known.txt").write_text(text, encoding="utf-8")
        return place_known(open_known(tmp_path / "known.txt"), targets, sheet, "GRCh38")

    return placed


def reading(known, targets):
    assert known.matched, known.note
    kind = f"no {known.type or 'CNV'}" if known.negative else known.type
    return kind, *targets.table.index[known.rows[[0, -1]]]


@pytest.mark.parametrize(
    ("phrase", "expected"),
    [
        ("BRCA1 exons 3-5 del", DELETED),
        ("brca1 Ex3–Ex5 heterozygous deletion", DELETED),
        ("BRCA1_ex3_5del", DELETED),
        ("BRCA1del ex 3, 4 and 5", DELETED),
        ("Loss of exons 5 to 3 of BRCA1 (NM_007294.4)", DELETED),
        ("BRCA1 exon 3-5, 1 copy", DELETED),
        ("BRCA1 c.(80+1_81-1)_(212+1_213-1)del E3-E5", DELETED),
        ("chr17:50,002,900-50,005,200 loss", DELETED),
        ("17:50002900-50005200 CN=1", DELETED),
        ("NC_000017.11:g.50002900_50005200del", DELETED),
        ("arr[GRCh38] 17q21.31(50002900_50005200)x1", DELETED),
        ("E2F1 whole gene gain", ("duplication", "E2F1_1", "E2F1_12")),
        ("MSH2 ex12 + EPCAM ex1-2 dup", ("duplication", "MSH2_12", "EPCAM_2")),
        ("MSH6 ex9 - MSH2 ex1-2 del", ("deletion", "MSH2_1", "MSH2_2")),
        ("DMD ex2 copy number 2", ("duplication", "DMD_2", "DMD_2")),
        ("DMD CN 1", ("no CNV", "DMD_1", "DMD_12")),
        ("BRCA2 CN 1.9", ("no CNV", "BRCA2_1", "BRCA2_12")),
        ("BRCA2 negative", ("no CNV", "BRCA2_1", "BRCA2_12")),
        ("BRCA2 ex2 deletion not detected", ("no deletion", "BRCA2_2", "BRCA2_2")),
        ("No del/dup detected", ("no CNV", "MSH2_1", "DMD_12")),
        ("none", ("no CNV", "MSH2_1", "DMD_12")),
    ],
)
def test_a_phrase_is_read(place, targets, phrase, expected):
    (known,) = place(f"Sample\tResult\nS1\t{phrase}\n")
    assert reading(known, targets) == expected and known.exact


@pytest.mark.parametrize(
    "text",
    [
        "Sample ID,Gene,Exon(s),CNV type,Comment\ns1,BRCA1,3-5,DEL,no problem",
        "Gene;First exon;Last exon;Copy number;Case\nBRCA1;3;5;1;S1.bam",
        'sample,chr,start,end,type\nS1,17,"50,002,900","50,005,200",loss',
        "sample,sample type,gene,NGS call,MLPA\nS1,normal,BRCA1,negative,Exon 3-5 deletion",
    ],
)
def test_columns_are_read(place, targets, text):
    (known,) = place(text)
    assert (known.sample, *reading(known, targets)) == ("S1", *DELETED)


def test_a_workbook_and_a_patients_name_are_read(tmp_path, targets):
    rows = pd.DataFrame({"Patient": ["P1"], "Gene": "BRCA1", "Exon": 3, "CN": 1})
    rows.to_excel(tmp_path / "known.xlsx", index=False)
    sheet = pd.DataFrame({"patient": "P1"}, ["S1", "S3"], dtype="string")
    found = place_known(open_known(tmp_path / "known.xlsx"), targets, sheet, None)
    assert [x.sample for x in found] == ["S1", "S3"]
    assert reading(found[1], targets) == ("deletion", "BRCA1_3", "BRCA1_3")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("S77,BRCA1,3,del", "no sample 'S77'"),
        ("S1,BRCA3,,negative", "no gene 'BRCA3'"),
        ("S1,BRCA1,30-31,del", "no exon 30, 31 of BRCA1"),
        ("S1,BRCA1,05-Mar,del", "make a date"),
        ("S1,BRCA1,2024-03-05,del", "make a date"),
        ("S1,BRCA1,3,", "no loss, gain"),
        ("S1,BRCA1,3,del CN=3", "both a loss and a gain"),
        ("S1,BRCA1,3,del CN=2", "disagree"),
        ("S1,BRCA1,3,del (not confirmed)", "confirmed result"),
        ("S1,BRCA1,3,del but no phenotype", "also says 'no'"),
        ("S1,,,del", "no gene and no position"),
        ("S1,,3,del", "no gene"),
        ("S1,,,chr17:100-200 del", "No target lies"),
        ("S1,,,hg19 chr17:50002900-50005200 del", "on GRCh37"),
    ],
)
def test_a_row_that_cannot_be_matched_is_kept_with_its_cause(place, row, cause):
    _, known = place(f"sample,gene,exons,type\nS2,MSH2,all,dup\n{row}\n")
    assert not known.matched and known.line == 3 and cause in known.note


@pytest.mark.parametrize(
    ("text", "cause"),
    [("S1,BRCA1\nS2,MSH2\n", "Give it a header"), ("sample,cnv\nT1,none\n", "none of the samples")],
)
def test_a_sheet_of_no_use_is_refused(place, text, cause):
    with pytest.raises(InputError, match=cause):
        place(text)


@pytest.mark.parametrize(
    ("rows", "outcomes"),
    [
        (["S1,BRCA1 ex3-5 del; DMD ex2 dup"], ["found", "missed"]),
        (["S1,BRCA1 ex3-5 dup"], ["missed", "added"]),
        (["S1,BRCA1 whole gene del"], ["in part"]),
        (["S1,BRCA1 del", "S1,BRCA1 loss"], ["found", "not matched"]),
        (["S1,BRCA2 negative"], ["no call", "added"]),
        (["S1,negative", "S3,negative"], ["false call", "no call"]),
        (["S1,negative", "S1,BRCA1 ex3-5 del"], ["no call", "found"]),
        (["S12,negative", "S12,MSH2 ex1 del", "S3,BRCA2 ex7 negative"], ["no result"] * 3),
    ],
)
def test_results_are_found_missed_and_added(place, result, targets, rows, outcomes):
    known = place("\n".join(["sample,cnv", *rows]))
    calls = calls_by_sample(result.calls, targets.table.index)
    assert (
        compare_known(known, calls, without_result(result), targets)["outcome"].tolist() == outcomes
    )
