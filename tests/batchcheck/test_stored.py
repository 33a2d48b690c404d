"""What a released version stored still reads the same way.

`stored/schema1` is the output of release 267e528 for the simulated counts and sheet beside it,
and the other folders are those of the releases of their names. From e366d8c on they lack their
reports, which are large, and their paths were kept relative. Release c96ea41 checked the files of
its own `batchcheck count` in `stored/c96ea41-counted`, made from simulated reads.
"""

import json
import shutil
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest

from batchcheck.command import main

STORED = Path(__file__).parent / "stored"


def assert_extends(new, old, where="result"):
    """Every old key is still there, in its place and with its type."""
    if isinstance(old, dict):
        assert list(new)[: len(old)] == list(old), where
        for key in old:
            assert_extends(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list) and old and new:
        assert_extends(new[0], old[0], where)
    else:
        assert type(new) is type(old), where


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """Today's output, written over the stored one."""
    out = shutil.copytree(STORED / "schema1", tmp_path_factory.mktemp("stored") / "out")
    arguments = ["run", STORED / "counts.csv", "--metadata", STORED / "sheet.csv", "--out", out]
    assert main(list(map(str, arguments))) == 0
    return out


def test_the_result_keeps_its_keys_and_its_answer(rerun):
    old, new = (json.loads((f / "result.json").read_text()) for f in (STORED / "schema1", rerun))
    # The stored 2.0 was wrong: given as an argument, it selects another rule than the default.
    assert old["settings"]["min_effect"] == 2.0
    old["settings"]["min_effect"] = None
    assert_extends(new, old)
    assert (new["schema"], new["verdict"]) == (1, old["verdict"])
    assert new["settings"] == old["settings"]
    for ours, theirs in zip(new["groups"], old["groups"], strict=True):
        assert sorted(ours.pop("reference")) == sorted(theirs.pop("reference"))
        assert ours == theirs
    assert new["effect_size"] == pytest.approx(old["effect_size"], rel=0.05)
    with pytest.raises(AssertionError):
        assert_extends(old, new)


def test_the_tables_only_gain_columns_at_the_end(rerun):
    old, new = (pd.read_csv(f / "samples.tsv", sep="\t") for f in (STORED / "schema1", rerun))
    assert list(new)[: old.shape[1]] == list(old)
    # The CNV model is another one now, and so are its evidence and its residuals.
    same = old.columns.drop(["reference", "evidence", "evidence_per_amplicon", "noise"])
    assert new["evidence"].isna().equals(old["evidence"].isna())
    pd.testing.assert_frame_equal(new[same], old[same], rtol=0.01)
    pd.testing.assert_series_equal(new["noise"], old["noise"], atol=0.01)
    name = "batchcheck_mqc.json"
    old, new = (json.loads((f / name).read_text()) for f in (STORED / "schema1", rerun))
    assert_extends(new, old)


@pytest.mark.parametrize("release", ["schema1", "b6c136e", "e366d8c", "79c922e"])
def test_a_releases_folder_is_passed_over_as_input_and_written_over(release, tmp_path):
    out = shutil.copytree(STORED / release, tmp_path / "check")
    shutil.copy(STORED / "counts.csv", tmp_path)
    for _ in range(2):  # the second time, the folder is this release's own
        assert main(["run", str(tmp_path), "--out", str(out)]) == 0
        result = json.loads((out / "result.json").read_text())
        assert [file["name"] for file in result["inputs"]] == ["counts.csv"]
    # Any file can come out the same in two releases, but each must be one of today's run.
    for line in (out / "batchcheck.sha256").read_text().splitlines():
        assert sha256((out / line[66:]).read_bytes()).hexdigest() == line[:64]
    for old in (STORED / release).glob("*.*"):
        assert (
            old.name == "batchcheck.sha256"
            or f"  {old.name}\n" in (out / "batchcheck.sha256").read_text()
        )
    assert (out / "result.json").read_bytes() != (STORED / release / "result.json").read_bytes()
    for old in (STORED / release).glob("*.tsv"):
        before, after = (list(pd.read_csv(path, sep="\t")) for path in (old, out / old.name))
        assert after[: len(before)] == before


def test_a_column_added_to_a_releases_table_is_not_lost(tmp_path):
    out = shutil.copytree(STORED / "b6c136e", tmp_path / "check")
    table = pd.read_csv(out / "samples.tsv", sep="\t").assign(reviewed="yes")
    table.to_csv(out / "samples.tsv", sep="\t", index=False)
    assert main(["run", str(STORED / "counts.csv"), "--out", str(out)]) == 2
    assert "reviewed" in (out / "samples.tsv").read_text()


@pytest.mark.parametrize("release", ["e366d8c", "79c922e"])
def test_a_releases_counts_serve_as_normals(release, tmp_path):
    counts = pd.read_csv(STORED / "counts.csv", index_col=0)
    old = json.loads((STORED / release / "result.json").read_text())
    sound = [sample["name"] for sample in old["samples"] if sample["status"] == "ok"]
    counts[sound[:1]].add(1).add_prefix("new ").to_csv(tmp_path / "new.csv")
    arguments = [tmp_path / "new.csv", "--normals", STORED / release, "--out", tmp_path / "out"]
    assert main(["run", *map(str, arguments)]) == 0
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["settings"]["normals"] == sound and result["samples"][0]["fits"]
    assert list(result)[: len(old)] == list(old)


def test_a_releases_count_files_give_its_counts_and_its_call(tmp_path):
    pytest.importorskip("pysam", reason="needs the bam extra")
    old, counted = STORED / "c96ea41", STORED / "c96ea41-counted"
    out = shutil.copytree(old, tmp_path / "check")
    assert main(["run", str(counted), "--out", str(out), "--bootstrap=20"]) == 0
    for path in old.glob("*.tsv"):
        before, after = (pd.read_csv(x, sep="\t", comment="#") for x in (path, out / path.name))
        assert list(after)[: before.shape[1]] == list(before)
        assert path.name != "bam_counts.tsv" or after.equals(before)
    before, after = (json.loads((x / "result.json").read_text()) for x in (old, out))
    assert_extends(after["calls"], before["calls"])
    assert [(call["sample"], call["genes"]) for call in after["calls"]] == [("sim01", ["GENE2"])]

    later = ["run", counted / "sim01.npz", "--normals", old, "--out", tmp_path / "later"]
    assert main([*map(str, later), "--bootstrap=20"]) == 0
    runs = json.loads((tmp_path / "later" / "result.json").read_text())["runs"]
    assert [(run["name"], len(run["samples"])) for run in runs] == [("c96ea41", 6), ("later", 1)]
