"""The files of calls and blind spots, read back with pandas and with bcftools."""

import io
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report.outputs import write_outputs
from batchcheck.report.outputs.tables import blind_table
from batchcheck.report.outputs.vcf import calls_vcf

SAMPLES = ["a b", "tab\there", "tab%09here", "line\nbreak", "#=1;2", "样本", "007", " "]
CHROMS = ["chr2", "chr10", "HLA-A*01:01", "odd name, <1>", "*star", "#hash", "染色体"]
GENES = ["BRCA1", "A;B=C", "x,y z", "50%"]


def call(sample, chrom, start, end, copies=1.0, normal=2):
    kind = "deletion" if copies < normal else "duplication"
    place = {"chrom": chrom, "start": start, "end": end, "first_target": f"t{start}"}
    level = {"copy_number": copies, "normal_copies": normal, "ratio": copies / normal}
    more = {"genes": GENES, "score": 12.5, "n_targets": 3, "shared_by": 0}
    return {"sample": sample, "type": kind} | place | level | more


@pytest.fixture
def bcftools(program, tmp_path):
    """Pack, index and query a VCF, and fail at any warning."""

    def query(text, form, *flags):
        plain, packed = tmp_path / "x.vcf", tmp_path / "x.vcf.gz"
        plain.write_text(text, encoding="utf-8")
        for line in (
            ("view", "-Ob", "-o", tmp_path / "x.bcf", plain),
            ("view", "-Oz", "-o", packed, plain),
            ("index", "-ft", packed),
            ("query", "-f", form, *flags, packed),
        ):
            done = program("bcftools", *line, encoding="utf-8")
            assert done.stderr == ""
        return [row.split("\t") for row in done.stdout.splitlines()]

    return query


def test_odd_names_come_back_from_bcftools(bcftools):
    calls = [
        call(sample, chrom, start, start + 500)
        for sample in SAMPLES
        for chrom in reversed(CHROMS)
        for start in (9000, 0)
    ]
    rows = bcftools(calls_vcf(calls, SAMPLES, CHROMS), "[%SAMPLE\t%CHROM\t%END\t%GENES\n]")
    found = [(unquote(a), unquote(b), int(end)) for a, b, end, _ in rows]
    assert found == [(s, chrom, end) for chrom in CHROMS for end in (500, 9500) for s in SAMPLES]
    assert list(map(unquote, rows[0][3].split(","))) == GENES


def test_genotypes_follow_the_copy_number_and_no_call_claims_nothing(bcftools):
    levels = {"a": (0.1, 2), "b": (1.0, 2), "c": (0.0, 1), "d": (3.1, 2), "e": (6.0, 2)}
    calls = [call(name, "X", 100, 900, *level) for name, level in levels.items()]
    text = calls_vcf([*calls, call("a", None, None, None)], list(levels), ["X"])
    assert bcftools(text, "%POS %ALT %SVLEN[\t%GT %CN]\n", "-r", "X:900") == [
        ["100 <DEL> -800", "1/1 0", "0/1 1", "1 0", "./. .", "./. ."],
        ["100 <DUP> 800", "./. .", "./. .", "./. .", "0/1 3", "./1 6"],
    ]
    assert bcftools(text, "%POS\n", "-r", "X:901") == []
    assert "without_coordinates=1" in text


def test_a_call_carries_its_event_and_a_mosaic_no_whole_copy_number(bcftools):
    calls = [call("a", "1", 100, 900) | {"event": 7}, call("a", "1", 900, 990, 1.7) | {"event": 7}]
    text = calls_vcf(calls, ["a"], ["1"])
    assert bcftools(text, "[%CN %CNF %EVENT]\n") == [["1 1 7"], [". 1.7 7"]]
    assert [":CN:" in line for line in text.splitlines()[-2:]] == [True, False]


def test_the_manuals_flags_merge_and_normalise_samples_files(program, tmp_path):
    files, ends = [], {"a": 500, "b": 900, "c": 900}
    (tmp_path / "g.fa").write_text(">1\n" + "ACGT" * 300 + "\n")
    for name, end in ends.items():
        text = calls_vcf([call(name, "1", 100, end)], [name], ["1"], {"1": 1200})
        files.append(tmp_path / f"{name}.vcf.gz")
        flags = ("-f", tmp_path / "g.fa", "-c", "s", "-Oz", "-o", files[-1])
        program("bcftools", "norm", *flags, input=text)
        program("bcftools", "index", files[-1])
    merged = program("bcftools", "merge", "-m", "id", *files).stdout
    rows = program("bcftools", "query", "-f", "%REF %END[ %GT]\n", input=merged).stdout
    assert sorted(rows.splitlines()) == ["T 500 0/1 ./. ./.", "T 900 ./. 0/1 0/1"]


def test_a_vcf_without_calls_is_valid(bcftools):
    assert bcftools(calls_vcf([], SAMPLES, CHROMS), "%POS\n") == []


def test_a_runs_files_hold_its_calls_and_no_earlier_vcf(bcftools, tmp_path):
    batch, out = simulate_batch((10,), 100, seed=0), tmp_path / "out"
    counts, start = batch.counts.copy(), 1000 * np.arange(100)
    counts.iloc[30:35, 2] //= 2
    panel = batch.panel.assign(chrom="chr7", start=start, end=start + 200)
    result = check_batch(counts, panel)
    write_outputs(result, out)
    table = pd.read_csv(out / "calls.tsv", sep="\t")
    lists = ["genes", "exons"]
    pd.testing.assert_frame_equal(
        table.drop(columns=lists), result.calls.drop(columns=lists), check_dtype=False
    )
    text = (out / "calls.vcf").read_text()
    rows = bcftools(text, "[%SAMPLE\t%CHROM\t%POS\t%END\n]", "-i", 'GT="alt"')
    assert ["sim03", "chr7", "30000", "34200"] in rows and len(rows) == len(table)
    write_outputs(check_batch(counts), out)
    assert not (out / "calls.vcf").exists()


def test_blind_spots_list_only_targets_that_some_sample_has():
    blind = pd.DataFrame(
        {"=a": [True, False, True], "b": [False, False, True]}, ["x\ny", "t", "-z"]
    )
    panel = pd.DataFrame({"gene": ["G", "H"], "start": [5, 7]}, ["x\ny", "t"])
    text = blind_table(blind, panel)
    table = pd.read_csv(io.StringIO(text), sep="\t", dtype=str, keep_default_na=False)
    assert list(table) == ["target", "gene", "chrom", "start", "end", "blind_in", "'=a", "b"]
    assert table.to_numpy().tolist() == [
        ["x\ny", "G", "", "5", "", "1", "1", "0"],
        ["'-z", "", "", "", "", "2", "1", "1"],
    ]
    assert blind_table(blind & False, None).count("\n") == 1
