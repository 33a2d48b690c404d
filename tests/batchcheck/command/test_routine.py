"""Three months of a laboratory's work, from BAM files to one patient's page."""

import json
import os
import shutil
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("pysam", reason="needs the bam extra")

from analysis_lib.compiled import thread_count  # noqa: E402
from batchcheck.command import commands, main  # noqa: E402
from batchcheck.files.alignments.counted import gather, pack  # noqa: E402
from batchcheck.files.alignments.filters import Filters  # noqa: E402
from batchcheck.files.layouts.coverage import Names  # noqa: E402
from benchmarks.reads import write_bam  # noqa: E402

STARTS = [6_000_000 * (1 + i // 6) + 3000 * (i % 6) for i in range(24)]
MONTHS = {
    "jan": [f"Jan{i}" for i in range(8)],
    "feb": [f"Feb{i}" for i in range(3)],
    "mar": ["Pat"],
}
LOSSES = {"Jan0": range(18, 24), "Feb1": range(12, 18), "Pat": range(7, 11)}
SNAKEFILE = Path(__file__).parents[3] / "book" / "manual" / "Snakefile"


def succeed(*arguments):
    assert main(list(map(str, arguments))) == 0


def result_of(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("lab"), np.random.default_rng(0)
    bed, normals = folder / "targets.bed", []
    rows = (f"1\t{at}\t{at + 150}\tG{i // 6}_exon{1 + i % 6}\n" for i, at in enumerate(STARTS))
    bed.write_text("".join(rows))
    for month, names in MONTHS.items():
        (bams := folder / f"{month}-bam").mkdir()
        for name in names:
            depths = rng.poisson([100 if i in LOSSES.get(name, ()) else 200 for i in range(24)])
            reads = [
                ("r", 0, "chr1", int(start), int(rng.choice([0] + 19 * [60])), "50M", "*", 0, 0)
                for at, depth in zip(STARTS, depths, strict=True)
                for start in rng.integers(at - 30, at + 130, depth)
            ]
            write_bam(bams / f"{name}.bam", {"chr1": 248_956_422}, reads, [name])
        succeed("run", bams, "--panel", bed, *normals, "--out", folder / month)
        normals += ["--normals", folder / month]
    return folder


def test_only_the_new_patient_is_up_for_review(lab):
    result = result_of(lab / "mar")
    assert result["settings"]["normals"] == MONTHS["jan"] + MONTHS["feb"]
    assert [x["name"] for x in result["samples"] if x["role"] == "new"] == ["Pat"]
    filters = {call["sample"]: call["filter"] for call in result["calls"]}
    assert filters == {"Pat": "PASS", "Jan0": "stored", "Feb1": "stored"}
    runs = [(run["name"], run["samples"]) for run in result["runs"]]
    assert runs == list(MONTHS.items())
    assert date.fromisoformat(result["runs"][0]["date"]) <= date.today()
    assert "Review 1 CNV in 1 sample" in (lab / "mar" / "report.html").read_text()
    assert result["run_test"] is None and result_of(lab / "feb")["run_test"]["p_value"] > 0.05


def test_a_gene_with_a_target_that_could_not_be_counted_is_not_negative(lab, tmp_path):
    faulty = "1\t6020000\t6020000\tG0_exon7\n2\t100\t250\tG9_exon1\n"
    (tmp_path / "targets.bed").write_text((lab / "targets.bed").read_text() + faulty)
    succeed("run", lab / "jan-bam", "--panel", tmp_path / "targets.bed", "--out", tmp_path / "out")
    before, after = (
        pd.read_csv(folder / "genes.tsv", sep="\t", index_col=["sample", "gene"]).loc["Jan3"]
        for folder in (lab / "jan", tmp_path / "out")
    )
    assert after.loc["G0", "n_blind"] == before.loc["G0", "n_blind"] + 1
    assert after.loc["G0", "blind_targets"].endswith("1:6020000-6020000")
    assert after.loc["G9", "status"] == "not_assessable"


def test_the_patients_files_name_nobody_else(lab):
    files = {path.name: path.read_text() for path in (lab / "mar" / "samples").iterdir()}
    assert set(files) == {"Pat.html", "Pat.vcf"}
    for text in files.values():
        assert "Pat" in text and "GRCh38" in text and len(text) < 20_000
        assert not [name for name in MONTHS["jan"] + MONTHS["feb"] if name in text]
    assert "G1 exons 2-5" in files["Pat.html"] and "<svg" in files["Pat.html"]
    genes = pd.read_csv(lab / "mar" / "genes.tsv", sep="\t").query("sample == 'Pat'")
    assert genes.loc[genes["status"] == "cnv", "gene"].tolist() == ["G1"]
    assert genes["copy_number"].tolist() == pytest.approx([2, 1, 2, 2], abs=0.25)


def test_bcftools_passes_only_that_patients_call(lab, program):
    passed = program("bcftools", "view", "-f", "PASS", lab / "mar" / "calls.vcf")
    assert passed.stderr == "" and "##contig=<ID=chr1,length=248956422>" in passed.stdout
    form = "[%SAMPLE %ID %FT\n]"
    found = program("bcftools", "query", "-i", 'GT~"1"', "-f", form, input=passed.stdout)
    assert found.stdout == f"Pat DEL_chr1_{STARTS[7] + 1}_{STARTS[10] + 150} PASS\n"


@pytest.fixture(scope="module")
def counted(lab):
    for name in MONTHS["feb"]:
        bam, out = lab / "feb-bam" / f"{name}.bam", lab / "counted" / f"{name}.npz"
        succeed("count", bam, "--panel", lab / "targets.bed", "--out", out)
    return lab / "counted"


@pytest.mark.parametrize("with_panel", [False, True])
def test_separate_counts_give_the_result_of_the_bam_files(lab, counted, command, with_panel):
    panel = ["--panel", lab / "targets.bed"] if with_panel else []
    status, out, err = command(
        "run", counted, *panel, "--normals", lab / "jan", "--json", "--quiet"
    )
    assert (status, err) == (0, "")
    ours, direct = json.loads(out), result_of(lab / "feb")
    for key in ("samples", "calls", "warnings", "genome", "settings"):
        assert ours[key] == direct[key]
    assert ours["samples"][0]["dropped_mapq"] > 0


def test_counts_that_do_not_belong_together_are_refused(lab, counted, command, tmp_path):
    bam, bed, odd = lab / "mar-bam" / "Pat.bam", lab / "targets.bed", tmp_path / "odd.npz"

    def error(*arguments):
        status, _, err = command(*arguments, "--quiet")
        assert status == 2
        return err

    succeed("count", bam, "--panel", bed, "--out", odd, "--min-mapq", 0)
    assert "other filters" in error("run", counted, odd)
    (tmp_path / "less.bed").write_text("".join(bed.read_text().splitlines(True)[1:]))
    succeed("count", bam, "--panel", tmp_path / "less.bed", "--out", odd)
    assert "other targets" in error("run", counted, odd)
    shutil.copy(counted / "Feb0.npz", odd)
    assert "both hold" in error("run", counted, odd)
    odd.write_bytes(odd.read_bytes()[:-200])
    assert "damaged" in error("run", counted, odd)
    assert "another kind" in error("run", counted, bam)
    assert "--min-mapq 20" in error("run", counted, "--min-mapq", 30)
    assert "not a file of batchcheck count" in error("count", bam, "--panel", bed, "--out", bed)


@pytest.mark.parametrize("size", [0, 20, None])
def test_an_unfinished_file_among_the_counts_stops_the_run(counted, command, tmp_path, size):
    folder = shutil.copytree(counted, tmp_path / "counted")
    data = (folder / "Feb1.npz").read_bytes()
    (folder / "Feb1.npz").write_bytes(bytes(len(data)) if size is None else data[:size])
    for given in (folder, folder / "*.npz"):
        status, _, err = command("run", given)
        assert status == 2 and "Feb1.npz" in err and "--skip" in err
    assert command("run", folder, "--skip", "Feb1.*")[0] == 0


def test_one_job_may_have_had_the_genome(lab, counted, command, tmp_path):
    found = gather([counted / "Feb0.npz"], Filters(), Names())
    found.panel["gc"] = 0.4
    (tmp_path / "Feb0.npz").write_bytes(pack(found))
    files = [counted / "Feb1.npz", tmp_path / "Feb0.npz"]
    assert gather(files, Filters(), Names()).panel["gc"].eq(0.4).all()
    assert "--name-by-file" in command("run", *files, "--name-by-file", "--json")[1]


def test_threads_hold_for_one_command(monkeypatch):
    before, seen = thread_count(), []
    monkeypatch.setattr(commands, "run", lambda _: seen.append(thread_count()))
    main(["run", "counts.csv", "--threads", "1"])
    assert seen == [1] and thread_count() == before


def test_the_snakemake_example_runs(lab, program, tmp_path):
    (tmp_path / "bam").mkdir()
    for path in (lab / "feb-bam").glob("Feb[01].*"):
        shutil.copy(path, tmp_path / "bam")
    shutil.copy(lab / "targets.bed", tmp_path)
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = os.environ | {"PATH": search, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    program("snakemake", "--snakefile", SNAKEFILE, "--cores", 1, cwd=tmp_path, env=settings)
    ours, direct = (
        pd.read_csv(x / "bam_counts.tsv", sep="\t", skiprows=1)
        for x in (tmp_path / "check", lab / "feb")
    )
    pd.testing.assert_frame_equal(ours, direct.drop(columns="Feb2"))
