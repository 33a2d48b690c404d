"""A counts matrix as people save it."""

import gzip

import pytest

from analysis_lib.errors import InputError
from batchcheck.files import read_counts

CLEAN = "amplicon,S1,Zoë\nA1,1200,30\nA2,45,2500\nA3,0,7\n"
EXPECTED = {"S1": {"A1": 1200, "A2": 45, "A3": 0}, "Zoë": {"A1": 30, "A2": 2500, "A3": 7}}
ROWS = [["amplicon", "S1", "Zoë"], ["A1", 1200, 30], ["A2", 45, 2500], ["A3", 0, 7]]


def grouped(delimiter, mark):
    text = CLEAN.replace(",", delimiter)
    return text.replace("1200", f"1{mark}200").replace("2500", f"2{mark}500")


SAVED = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "blank rows": "\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "comments": "# made by a pipeline, v2, today\n" + CLEAN,
    "commented header": "#" + CLEAN,
    "blank corner": CLEAN.removeprefix("amplicon"),
    "R write.table": '"S1" "Zoë"\n"A1" 1200 30\n"A2" 45 2500\n"A3" 0 7\n',
    "R row numbers": "amplicon\tS1\tZoë\n1\tA1\t1200\t30\n2\tA2\t45\t2500\n3\tA3\t0\t7\n",
    "pandas row numbers": ",amplicon,S1,Zoë\n0,A1,1200,30\n1,A2,45,2500\n2,A3,0,7\n",
    "gene first": "Gene,TARGET,S1,Zoë\nx,A1,1200,30\nx,A2,45,2500\ny,A3,0,7\n",
    "thin spaces": grouped(";", "\u202f"),
    "apostrophes": grouped(";", "'"),
}
# These read the same, but something was left out or assumed, which a note must say.
NOTED = {
    "cp1252": (CLEAN.encode("cp1252"), "cp1252"),
    "stray byte": (b"# \xff\n" + CLEAN.encode(), "line 1 is not valid UTF-8"),
    "title": ("Run 7,,\nDate,2024,\n\n" + CLEAN, "Run 7"),
    "lots above the names": (",old,new\n" + CLEAN, "old new"),
    "footer": (CLEAN + "\nExported by LIMS\n", "Exported"),
    "totals row": (CLEAN + "Total,1245,2537\n", "Total"),
    "totals row first": (CLEAN.replace("A1", "Total reads,1245,2537\nA1"), "Total reads"),
    "totals row in Finnish": (CLEAN + "Yhteensä,1245,2537\n", "Yhteensä"),
    "totals row unnamed": (CLEAN + ",1245,2537\n", "sum"),
    "totals column": ("id,S1,Zoë,Sum\nA1,1200,30,1230\nA2,45,2500,2545\nA3,0,7,7\n", "Sum"),
    "reads on no target": (CLEAN + "__no_feature,90,80\n", "__no_feature"),
    "header again": (CLEAN.replace("A3", "amplicon,S1,Zoë\nA3"), "line 4"),
    "annotation": (
        "id,GC %,S1,Length (bp),Zoë,primer\nA1,41,1200,90,30,AC\nA2,52,45,99,2500,GT\n"
        "A3,60,0,80,7,TT\n",
        "samples: 'Length (bp)', 'primer'",
    ),
    "empty sample": (CLEAN.replace("Zoë", "Zoë,S3"), "S3"),
    "thousands commas": (grouped("\t", ","), "thousands"),
    "thousands points": (grouped(";", "."), "thousands"),
    "thousands points among commas": (grouped(",", "."), "thousands"),
    "samples in rows": ("sample,lot,A1,A2,A3\nS1,4,1200,45,0\nZoë,5,30,2500,7\n", "lot"),
}
FAULTY = {
    "blank": (CLEAN.replace("45", ""), r"line 3 \('A2'\), column 2 \('S1'\): the cell is blank"),
    "short row": (CLEAN.replace(",2500", ""), r"line 3 .*column 3 .*blank"),
    "word": (CLEAN.replace("45", "failed"), r"line 3 .*column 2 .*'failed'"),
    "NA": (CLEAN.replace("1200", "NA"), r"line 2 .*column 2 .*'NA'"),
    "mostly words": ("id,S1,S2\nA1,x,1\nA2,x,3\nA3,5,6\n", "line 2 .*column 2 .*'x'"),
    "infinite": (CLEAN.replace("45", "1e999"), "line 3 .*not a finite number"),
    "negative": (CLEAN.replace("45", "-45"), r"line 3 .*column 2 .*-45 is negative"),
    "bad cell in a sample's row": (
        "sample,A1,A2,A3\nS1,1,2,3\n\nS2,4,5,?\n",
        r"line 4 \('S2'\), column 4 \('A3'\)",
    ),
    "long row": (CLEAN.replace("1200", "1,200"), "line 2: 4 cells"),
    "sample twice": (CLEAN.replace("Zoë", "S1"), "duplicate sample 'S1'"),
    "unnamed sample": (CLEAN.replace("Zoë", ""), "column 3: .*no sample name"),
    "no header": (CLEAN.split("\n", 1)[1], "line 1: found no header"),
    "no amplicons": ("S1,S2,S3\n9,2,3\n4,5,6\n7,8,1\n", "no column of target names"),
    "open quote": (CLEAN.replace("A2", '"A2'), "line 3: a quotation mark"),
    "comma in doubt": ("id\tS1\tS2\nA1\t1,200\t3,100\nA2\t4,500\t2,250\n", "decimals or thousands"),
    "two decimal marks": ("id;S1;S2\nA1;1,5;2,5\nA2;3.5;4,5\n", "line 3 .*decimal comma"),
    "header only": ("amplicon,S1,S2\n", "no rows"),
    "empty": ("", "is empty"),
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_forms_give_the_clean_result(write, name):
    assert read_counts([write(SAVED[name])]).counts.to_dict() == EXPECTED


@pytest.mark.parametrize("name", NOTED)
def test_what_is_left_out_or_assumed_is_noted(write, name):
    content, words = NOTED[name]
    read = read_counts([write(content)])
    assert read.counts.to_dict() == EXPECTED
    assert words in " ".join(read.notes)


@pytest.mark.parametrize("name", FAULTY)
def test_faults_name_file_place_and_cause(write, name):
    content, message = FAULTY[name]
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_counts([write(content)])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("id;S1;S2\nA1;1,250;2,5\nA2;1.234,5;0\n", [[1.25, 2.5], [1234.5, 0]]),
        ('id,S1,S2\nA1,"1,250",2.5\nA2,"1,234,567",0\n', [[1250, 2.5], [1234567, 0]]),
        ("id\tS1\tS2\nA1\t1200\t3.125\nA2\t45\t2\n", [[1200, 3.125], [45, 2]]),
        ("id\tS1\tS2\nA1\t1.250\t2.500\nA2\t31.125\t7.000\n", [[1.25, 2.5], [31.125, 7]]),
    ],
)
def test_other_cells_settle_the_decimal_mark(write, text, values):
    assert read_counts([write(text)]).counts.to_numpy().tolist() == values


@pytest.mark.parametrize("corner", ["amplicon,", ",", "", "Amplicon ID,", "Amp Nr.,"])
def test_names_that_look_like_numbers_stay_text(write, corner):
    counts = read_counts([write(f"{corner}001,2,3.10\n07,5,6,9\n3,8,9,1\n10,1,2,4\n")]).counts
    assert list(counts.columns) == ["001", "2", "3.10"]
    assert list(counts.index) == ["07", "3", "10"]


def test_samples_may_be_called_na_control_or_pool(write):
    read = read_counts([write("amplicon,NA,Control,Pool\nNA,1,200,300\nA2,4,500,600\n")])
    assert list(read.counts.columns) == ["NA", "Control", "Pool"]
    assert list(read.counts.index) == ["NA", "A2"]


def test_panel_columns_in_the_counts(write):
    text = "amplicon,Gene,Control,Pool,Chr,Start,End,S1\nb,,1,2,X,50,90,7\na,F8,0,1,X,10,40,9\n"
    read = read_counts([write(text)])
    assert read.counts.to_dict("list") == {"S1": [9, 7]}
    assert read.panel.loc["a"].tolist() == ["F8", False, "1", "X", 10, 40]
    assert read.panel["gene"].isna().tolist() == [False, True]
    assert len(read.notes) == 1 and "order" in read.notes[0]


def test_orientation_is_stated_and_can_be_overridden(write):
    path = write(",a,b\nc,1,2\nd,3,4\n")
    assert "guessed samples in columns; --orientation" in read_counts([path]).summary
    turned = read_counts([path], orientation="samples-in-rows")
    assert turned.counts.to_dict() == {"c": {"a": 1, "b": 2}, "d": {"a": 3, "b": 4}}
    assert "guess" not in turned.summary


def test_a_table_turned_in_a_spreadsheet_keeps_its_genes(write):
    read = read_counts([write("amplicon,a,b,c\ngene,F8,F8,F9\nx,1,2,3\ny,4,5,6\n")])
    assert read.counts.to_dict("list") == {"x": [1, 2, 3], "y": [4, 5, 6]}
    assert read.panel["gene"].tolist() == ["F8", "F8", "F9"]


def test_workbook_with_a_cover_sheet(write_workbook):
    path = write_workbook(About=[["Run", 7]], Data=[["Run 7"], [], *ROWS], Blank=[])
    read = read_counts([path])
    assert read.counts.to_dict() == EXPECTED
    assert "read the sheet 'Data' and not 'About'" in read.notes[0]


def test_a_formula_that_was_never_calculated_is_not_zero(write_workbook):
    with pytest.raises(InputError, match="line 5 .*column 2 .*blank"):
        read_counts([write_workbook(Counts=[*ROWS, ["A4", "=B2+1", 3]])])
