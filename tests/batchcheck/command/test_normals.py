"""An earlier run's folder as the normals of a new sample."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from batchcheck.command import main, stored
from batchcheck.command.inputs import Inputs
from batchcheck.counts.simulate import simulate_batch
from batchcheck.verdict.check import check_batch
from batchcheck.verdict.runs import compare_runs

NORMALS = [f"sim{i:02}" for i in range(4, 13)]


@pytest.fixture(scope="module")
def table():
    """Thirteen samples of one lot, of which the first failed and the second is very noisy."""
    batch = simulate_batch((13,), 100, seed=0, noise=np.where(np.arange(13) == 1, 0.6, 0.05))
    start = 1000 * np.arange(1, 101)
    places = {"gene": batch.panel["gene"], "chrom": "chr1", "start": start, "end": start + 200}
    return batch.counts.assign(sim01=0, **places)


@pytest.fixture(scope="module")
def march(table, tmp_path_factory):
    """The folder of a run of the first twelve, whose own files are gone."""
    folder = tmp_path_factory.mktemp("march")
    counts, sheet = folder / "counts.csv", folder / "sheet.csv"
    table.drop(columns="sim13").to_csv(counts)
    sheet.write_text("sample,status,Family ID\nsim03,tumour,\nsim04,normal,Smith\n")
    assert main(["run", str(counts), "--metadata", str(sheet), "--out", str(folder / "out")]) == 0
    counts.unlink()
    sheet.unlink()
    return folder / "out"


@pytest.fixture
def new(table):
    return table[["gene", "chrom", "start", "end", "sim13"]].rename(columns={"sim13": "new"})


@pytest.fixture
def against(command, march, tmp_path):
    """Check a table against the stored run. Return the result, or the error."""

    def run(table, *flags, normals=march):
        table.to_csv(tmp_path / "new.csv")
        status, out, err = command(
            "run", tmp_path / "new.csv", "--normals", normals, "--json", *flags
        )
        return json.loads(out) if status == 0 else err

    return run


def test_one_sample_gets_the_result_that_the_normals_own_files_give(against, table, new, tmp_path):
    result = against(new, "--out", tmp_path / "april")
    assert result["settings"]["normals"] == NORMALS
    together = check_batch(new.join(table[NORMALS]), normals=NORMALS).to_dict()
    assert result["samples"][0] == together["samples"][0] and result["samples"][0]["fits"]
    lists = pd.read_csv(tmp_path / "april" / "references.tsv", sep="\t").query("sample == 'new'")
    files = {(Path(a).name, Path(b).name) for a, b in lists.iloc[:, 3:].to_numpy()}
    assert files == {("new.csv", "counts.csv")}
    # The new sample was not a normal of its run, so it is none for the next.
    later = against(new.rename(columns={"new": "later"}), normals=tmp_path / "april")
    assert later["settings"]["normals"] == NORMALS


def test_a_deletion_in_one_new_sample_is_called(against, new):
    def calls(table):
        found = (call for call in against(table)["calls"] if call["sample"] == "new")
        return [(call["type"], call["start"], call["end"]) for call in found]

    halved = new["new"].mask(new["start"].between(31_000, 35_000), new["new"] // 2)
    assert calls(new.assign(new=halved)) == [("deletion", 31_000, 35_200)]
    assert calls(new) == []


def test_failed_samples_outliers_and_tumours_are_no_normals(march):
    assert stored.load(march)[1] == {"sim01": "failed", "sim02": "outlier", "sim03": "tumour"}


def test_relatives_are_known_across_the_two_sheets(against, new, tmp_path):
    best, second = [x for x in against(new)["samples"][0]["reference"] if x != "sim04"][:2]
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(f"sample,family,status\nnew,SMITH,\n{best},Smith,\n{second},,tumour\n")
    result = against(new, "--metadata", sheet)
    assert not {best, second, "sim04"} & set(result["samples"][0]["reference"])
    assert any("'family'" in rule and "3 samples" in rule for rule in result["rules"])


def test_a_namesake_is_kept_apart_and_a_repeat_is_used_once(against, table, new):
    best = against(new)["samples"][0]["reference"][0]
    result = against(new.rename(columns={"new": best}))
    assert f"{best} (stored)" in result["settings"]["normals"]
    assert f"{best} (stored)" not in result["samples"][0]["reference"]
    result = against(new.assign(sim05=table["sim05"]))
    assert result["settings"]["normals"] == [name for name in NORMALS if name != "sim05"]


def test_targets_are_matched_by_place_or_by_name(against, new):
    expected = against(new)["samples"][0]
    renamed = expected | {"blind_targets": [name.upper() for name in expected["blind_targets"]]}
    assert against(new.rename(index=str.upper))["samples"][0] == renamed
    assert against(new[["new"]])["samples"][0] == expected
    revised = against(new.assign(end=new["end"] + (new["start"] > 97_000)))
    assert "lack them: 3 targets" in str(revised["warnings"])


def test_another_panel_or_measure_is_refused(against, new):
    assert "another panel" in against(new.assign(chrom="chr2"))
    assert "another panel" in against(new[["new"]].rename(index="other{}".format))
    assert "the same tool" in against(new.assign(new=new["new"] / 7.3))


def test_a_folder_that_cannot_give_normals_says_why(against, new, march, tmp_path):
    assert "same folder" in against(new, "--out", march / ".." / "out")
    assert "Version 1.0" in against(new, normals=Path(__file__).parents[1] / "stored" / "b6c136e")
    assert "not the --out folder" in against(new, normals=tmp_path)
    copy = shutil.copytree(march, tmp_path / "copy")
    (copy / "counts.npz").write_bytes((march / "counts.npz").read_bytes()[:-300])
    assert "damaged" in against(new, normals=copy)
    (copy / "batchcheck.INCOMPLETE").touch()
    assert "stopped" in against(new, normals=copy)


@pytest.mark.parametrize("scale", [1, 1000, 1 / 7])
def test_counts_and_names_are_kept_exactly(batch, tmp_path, scale):
    counts = (batch.counts * scale).rename(columns={"sim01": "007", "sim02": "样\t'本"})
    inputs = Inputs(counts, batch.panel)
    (tmp_path / "counts.npz").write_bytes(stored.pack(inputs, check_batch(counts.iloc[:, :3])))
    opened = stored.load(tmp_path)[0]
    assert opened.counts.to_dict() == counts.to_dict()
    assert opened.panel.to_dict() == batch.panel.to_dict()


def test_folders_add_up_with_their_sheets(against, new, march, tmp_path):
    (tmp_path / "april.csv").write_text("sample,family\nApr,Smith\n")
    flags = ("--metadata", tmp_path / "april.csv", "--out", tmp_path / "april")
    against(new.rename(columns={"new": "Apr"}), *flags)
    (tmp_path / "may.csv").write_text("sample,family\nnew,Smith\n")
    flags = ("--metadata", tmp_path / "may.csv", "--normals", tmp_path / "april")
    result = against(new.assign(new=new["new"] + 1), *flags)
    assert result["settings"]["normals"] == [*NORMALS, "Apr"]
    assert not {"Apr", "sim04"} & set(result["samples"][0]["reference"])


def test_a_mistyped_folder_is_not_taken_for_a_sample(against, new, march):
    assert "no folder or file" in against(new, normals=march.with_name("uot"))


@pytest.fixture
def month(command, tmp_path):
    """Check a table as the named run, against earlier ones. Return the result and its folder."""

    def run(name, table, *earlier):
        table.to_csv(tmp_path / f"{name}.csv")
        flags = [word for run in earlier for word in ("--normals", tmp_path / run)]
        flags += ["--out", tmp_path / name, "--json", "--bootstrap", 20]
        status, out, err = command("run", tmp_path / f"{name}.csv", *flags)
        assert status == 0, err
        return json.loads(out)

    return run


def test_a_gene_that_joins_the_panel_is_checked_once_enough_normals_have_it(month, tmp_path):
    copies = np.full((100, 19), 2.0)
    copies[94:, 18] = 1
    counts = simulate_batch((19,), 100, seed=0, copies=copies).counts
    genes = [f"G{i // 10}A" for i in range(94)] + ["ADDED"] * 6
    jan, feb, mar = (counts.iloc[:, at].assign(gene=genes) for at in np.s_[:10, 10:18, 18:])

    def status(run):
        table = pd.read_csv(tmp_path / run / "genes.tsv", sep="\t")
        return table.query("gene == 'ADDED'")["status"].iloc[0]

    month("jan", jan[:94])
    assert "lack them: 6 targets" in str(month("feb", feb, "jan")["warnings"])
    assert status("feb") == "not_assessable"
    kept = stored.load(tmp_path / "feb")[0].counts
    assert kept["sim11"].tolist() == feb["sim11"].tolist() and kept.iloc[94:, -1].isna().all()
    # Only these folders know the genes, and the first lacks the new one.
    result = month("mar", mar.drop(columns="gene"), "jan", "feb")
    assert status("mar") == "cnv" and "normals of 'jan'" in str(result["warnings"])
    assert [run["name"] for run in result["runs"]] == ["feb", "mar"]
    assert "only the normals" in str(month("old", mar[:94], "feb")["warnings"])


def test_a_control_that_recurs_adds_one_rule_however_long_the_chain(month, tmp_path):
    counts, earlier = simulate_batch((20,), 60, seed=0).counts, []
    for number in range(4):
        own = counts.iloc[:, 5 * number : 5 * number + 5]
        result = month(f"m{number}", own.rename(columns={own.columns[0]: "CTRL"}), *earlier)
        earlier.append(f"m{number}")
    assert len(result["rules"]) == 1 and "4 samples" in result["rules"][0]
    controls = [x["name"] for x in result["samples"] if "CTRL" in x["name"]]
    assert controls == ["CTRL", "CTRL (stored)", "CTRL (stored 2)", "CTRL (stored 3)"]
    assert not set(controls) & set(result["samples"][0]["reference"])
    assert stored.load(tmp_path / "m3")[0].sheet is None


def test_the_starred_columns_of_a_released_folder_are_passed_over(batch, tmp_path):
    sheet = pd.DataFrame({"patient": "P", "patient*": "C", "patient**": "C"}, ["sim01"])
    result = check_batch(batch.counts.iloc[:, :3])
    (tmp_path / "counts.npz").write_bytes(stored.pack(Inputs(batch.counts, None, sheet), result))
    assert list(stored.load(tmp_path)[0].sheet) == ["patient"]


def test_a_run_that_differs_from_the_stored_ones_is_noticed(against, new):
    noise = np.random.default_rng(0).lognormal(0, 0.3, (5, len(new)))
    noisy = {f"N{i}": (new["new"] * row).round() for i, row in enumerate(noise)}
    result = against(new.drop(columns="new").assign(**noisy))
    assert result["run_test"]["p_value"] < 0.05 and result["run_test"]["difference"] < 0
    assert "run_differs" in [notice["kind"] for notice in result["notices"]]


@pytest.mark.parametrize(
    ("n_runs", "level", "differs"), [(2, -1, True), (4, -1, False), (4, -9, True)]
)
def test_with_enough_stored_runs_the_run_is_the_unit(n_runs, level, differs):
    levels = np.r_[[0, 1, -1, 2][:n_runs], level]
    evidence = np.random.default_rng(0).normal(levels.repeat(10), 0.2)
    samples = pd.DataFrame({"evidence_per_amplicon": evidence, "role": "stored"}).rename(index=str)
    samples.loc[samples.index[-10:], "role"] = "new"
    members = samples.index[:-10].to_numpy().reshape(-1, 10).tolist()
    test = compare_runs(samples, [{"role": "stored", "samples": names} for names in members], 0)
    assert (test["by_run"], test["p_value"] < 0.05) == (n_runs > 2, differs)


def test_fail_on_repeat_follows_the_new_samples(command, new, march, tmp_path):
    for table, status in ((new, 0), (new.assign(empty=0), 3)):
        table.to_csv(tmp_path / "new.csv")
        assert (
            command("run", tmp_path / "new.csv", "--normals", march, "--fail-on-repeat")[0]
            == status
        )
