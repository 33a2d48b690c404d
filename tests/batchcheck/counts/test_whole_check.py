"""Batches of one lot that could pass for mixed, from their files through the whole check."""

import json

import numpy as np
import pandas as pd
import pytest

from batchcheck.command import main
from batchcheck.counts.simulate import simulate_batch

HUMAN = [f"chr{number}" for number in range(1, 13)]


def diploid(chromosomes, n_samples):
    """Copy numbers, with ten targets on each chromosome."""
    names = [f"S{number + 1:02}" for number in range(n_samples)]
    return pd.DataFrame(2.0, np.repeat(chromosomes, 10), names)


def sequenced(copies):
    n_targets, n_samples = copies.shape
    batch = simulate_batch((n_samples,), n_targets, seed=0, depth=500, copies=copies.to_numpy())
    start = 4_000_000 + 6000 * np.arange(n_targets)
    targets = pd.DataFrame({"chrom": copies.index, "start": start, "end": start + 200})
    return targets.join(pd.DataFrame(batch.counts.to_numpy(), columns=copies.columns))


@pytest.fixture
def check(tmp_path, capsys):
    def run(table, **sheet):
        table.to_csv(tmp_path / "counts.tsv", sep="\t", index=False)
        flags = []
        if sheet:
            pd.DataFrame(sheet).to_csv(tmp_path / "sheet.csv", index=False)
            flags = ["--metadata", str(tmp_path / "sheet.csv")]
        assert main(["run", str(tmp_path / "counts.tsv"), *flags, "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        assert result["verdict"] != "heterogeneous"
        return result, {sample["name"]: sample for sample in result["samples"]}

    return run


def test_truncated_bams(check):
    table = sequenced(diploid(HUMAN, 16))
    table.loc[66:, "S04"] = table.loc[101:, "S15"] = 0
    result, samples = check(table)
    assert [name for name in samples if samples[name]["status"] == "failed"] == ["S04", "S15"]
    assert not result["amplicons"]["dropped"]


def test_hens_and_cocks(check):
    copies = diploid([*HUMAN[:6], "chr27", "chrZ", "chrZ", "chrW"], 16)
    hens, sexes = copies.columns[::2], ["female", "male"] * 8
    copies.loc["chrW"] = 0
    copies.loc[["chrZ", "chrW"], hens] = 1
    _, samples = check(sequenced(copies), sample=copies.columns, sex=sexes)
    assert [sample["sex"] for sample in samples.values()] == sexes
    for sample in samples.values():
        assert {samples[name]["sex"] for name in sample["reference_xy"]} == {sample["sex"]}


def test_yeast_with_a_second_tenth_chromosome_has_no_sex(check):
    numerals = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
    copies = diploid([f"chr{numeral}" for numeral in numerals], 12)
    copies.loc["chrX", ["S02", "S07"]] = 4
    _, samples = check(sequenced(copies))
    assert {sample["sex"] for sample in samples.values()} == {None}


def test_women_whose_tumours_lost_an_x_are_no_men(check):
    copies = diploid([*HUMAN[:7], "chrX", "chrY"], 20)
    copies.loc["chrY"] = 0
    copies.loc["chrX", ["S03", "S08", "S12", "S19"]] = 1.15  # some normal cells remain
    _, samples = check(sequenced(copies))
    assert {sample["sex"] for sample in samples.values()} == {"female"}


def test_a_patient_sequenced_twice(check):
    copies, twice = diploid(HUMAN, 14), ["S03", "S10"]
    # Both share the DNA's own bias, so without the sheet they are each other's best match.
    copies[twice] *= np.random.default_rng(1).lognormal(0, 0.07, (120, 1))
    alike = sequenced(copies)
    assert "S10" in check(alike)[1]["S03"]["reference"]
    with_deletion = alike.copy()
    with_deletion.loc[42:45, twice] //= 2
    patients = ["P3" if name in twice else f"P{name}" for name in copies]
    for table in (alike, with_deletion):
        _, samples = check(table, patient=patients, sample=copies.columns)
        assert "S10" not in samples["S03"]["reference"] and "S03" not in samples["S10"]["reference"]
