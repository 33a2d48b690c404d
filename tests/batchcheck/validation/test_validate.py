"""The command, from the files to the page."""

import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from batchcheck.command import checking, main

QUICK = "--rounds", 4, "--bootstrap", 20
HOSTILE = "=<b>S5"


def command(*arguments):
    return main(list(map(str, arguments)))


def tsv(folder, name):
    return pd.read_csv(folder / f"{name}.tsv", sep="\t")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def lab(tmp_path_factory, counts, panel):
    """Return a folder with a validation in ``out``, and the arguments that made it."""
    folder = tmp_path_factory.mktemp("lab")
    panel.join(counts.rename(columns={"S5": HOSTILE})).to_csv(folder / "counts.csv")
    (folder / "known.csv").write_text("sample,cnv\nS1,BRCA1 ex3-5 del\nS3,MLH1 ex2 del\n")
    (folder / "sheet.csv").write_text("sample,patient\nS2,A\nS4,A\nS10,B\nS12,B\n")
    arguments = ["validate", folder / "counts.csv", "--known", folder / "known.csv", *QUICK]
    arguments += ["--metadata", folder / "sheet.csv"]
    assert command(*arguments, "--out", folder / "out") == 0
    return folder, arguments


def test_the_tables_hold_what_is_so(lab):
    out = lab[0] / "out"
    spikes = tsv(out, "spikes").query("~first_target.str.startswith('BRCA2_7')")
    assert spikes["outcome"].eq("found").mean() > 0.8 and spikes["size"].nunique() == 3
    assert tsv(out, "known_results")["outcome"].tolist() == ["found", "not matched"]
    assert tsv(out, "replicates")["in_one"].fillna(-1).tolist() == [1, -1]
    untrusted = tsv(out, "panel_targets").set_index("target")["untrusted"].dropna()
    assert untrusted["BRCA2_7"] == "not callable" and len(untrusted) < 10
    assert tsv(out, "unspiked_samples")["pass_cnvs"].tolist()[:3] == [1, 1, 0]
    assert tsv(out, "found_by_gene")["few_spikes"].all()


def test_the_page_hides_nothing_and_keeps_names_as_text(lab):
    page = (lab[0] / "out" / "validation.html").read_text(encoding="utf-8")
    for words in ("neither the wet lab nor the aligner", "No result for 1 of 12", "MLH1"):
        assert words in page
    for name in ("counts.csv", "known.csv", "sheet.csv"):
        assert hashlib.sha256((lab[0] / name).read_bytes()).hexdigest() in page
    assert (
        HOSTILE not in page and "=&lt;b&gt;S5" in page and "http" not in page.replace("http-", "")
    )
    assert f"'{HOSTILE}" in tsv(lab[0] / "out", "unspiked_samples")["sample"].tolist()


def test_a_seed_gives_the_same_bytes_and_another_does_not(lab, tmp_path, capsys):
    folder, arguments = lab
    moved = shutil.copytree(folder, tmp_path / "moved")
    assert (
        command(*(str(x).replace(str(folder), str(moved)) for x in arguments), "--out", tmp_path)
        == 0
    )
    assert contents(tmp_path) == contents(folder / "out")
    assert "spiked copy 1 of 4" in capsys.readouterr().err
    assert command(*arguments[:2], *QUICK, "--seed", 1, "--json", "--out", tmp_path) == 0
    assert json.loads(capsys.readouterr().out)["settings"]["seed"] == 1
    assert not tsv(tmp_path, "spikes").equals(tsv(folder / "out", "spikes"))
    assert not (tmp_path / "known_results.tsv").exists()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("result.json", "results of batchcheck run"),
        ("spikes.tsv", "would be replaced"),
        ("validation.sha256", "is not from"),
    ],
)
def test_no_other_file_is_replaced(lab, tmp_path, capsys, name, cause):
    out = shutil.copytree(lab[0] / "out", tmp_path / "out")
    (out / name).write_text("ours")
    before = contents(out)
    assert command(*lab[1], "--out", out) == 2
    assert cause in capsys.readouterr().err and contents(out) == before


def test_an_input_is_not_replaced(lab, capsys):
    out = lab[0] / "out"
    assert command(*lab[1], "--known", out / "known_results.tsv", "--out", out) == 2
    assert "is an input" in capsys.readouterr().err


def test_it_checks_as_run_does_and_spikes_no_stored_sample(counts, panel, tmp_path, monkeypatch):
    for name, part in {"new": counts.iloc[:, :2], "old": counts.iloc[:, 2:]}.items():
        panel.join(part).to_csv(tmp_path / f"{name}.csv")
    assert command("run", tmp_path / "old.csv", *QUICK[2:], "--out", tmp_path / "old") == 0
    seen, check = [], checking.check_batch
    monkeypatch.setattr(
        checking, "check_batch", lambda *a, **k: seen.append((a, k)) or check(*a, **k)
    )
    options = tmp_path / "new.csv", "--normals", tmp_path / "old", "--model", "gene", *QUICK[2:]
    assert command("run", *options) == 0
    assert command("validate", *options, "--rounds", 1, "--out", tmp_path / "out") == 0
    (ran, settings), _, (spiked, same) = seen
    assert ran[2:] == spiked[2:] and settings["normals"] == same["normals"]
    changed = (ran[0] != spiked[0]).any()
    assert changed.sum() > 0 and set(changed.index[changed]) <= {"S1", "S2"}


def test_a_batch_without_a_result_is_refused(counts, tmp_path, capsys):
    counts[["S1"]].to_csv(tmp_path / "one.csv")
    assert command("validate", tmp_path / "one.csv", "--out", tmp_path / "out") == 2
    assert "nothing to validate" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_bam_files_have_checksums_and_kept_counts_change_no_byte(tmp_path):
    pytest.importorskip("pysam", reason="needs the bam extra")
    from benchmarks.reads import sheared, write_bam

    rng, places = (
        np.random.default_rng(0),
        [("chr1", at, at + 150) for at in range(5000, 65_000, 5000)],
    )
    (tmp_path / "panel.bed").write_text("".join("{}\t{}\t{}\n".format(*x) for x in places))
    bams = [
        write_bam(tmp_path / f"{name}.bam", {"chr1": 99_000}, sheared(places, 60, rng), [name])
        for name in "ABCD"
    ]
    arguments = *bams, "--panel", tmp_path / "panel.bed", "--rounds", 1, "--out", tmp_path / "out"
    assert command("validate", *arguments) == 0
    first = contents(tmp_path / "out")
    assert hashlib.sha256(bams[0].read_bytes()).hexdigest().encode() in first["validation.html"]
    assert command("validate", *arguments) == 0 and contents(tmp_path / "out") == first
