import hashlib
import json
import os
import subprocess
import sys

import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch

SCORES = [1.0, 1.2, 0.9, 1.1, 0.8, 9.0, 9.3, 8.8, 9.1, 9.4]


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "paper", "model": "gene", "reference": "mean", "family": "laplace", "seed": 3}],
)
def test_json_is_the_python_result_and_nothing_else(command, batch, counts_file, settings):
    panel = counts_file.with_name("panel.csv")
    batch.panel.to_csv(panel)
    flags = [f"--{name}={value}" for name, value in settings.items()]
    status, out, err = command(
        "run", counts_file, "--panel", panel, "--json", "--bootstrap=99", *flags
    )
    hashes = [
        {"name": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        for path in (counts_file, panel)
    ]
    expected = check_batch(batch.counts, batch.panel, n_bootstrap=99, **settings).to_dict()
    assert (status, json.loads(out)) == (0, expected | {"inputs": hashes})
    assert "14 samples" in err


def test_only_a_heterogeneous_verdict_can_give_status_three(command, counts_file):
    strict = ("run", counts_file, "--fail-on-heterogeneous")
    assert command("run", counts_file)[0] == 0
    assert command(*strict)[0] == 3
    status, out, _ = command(*strict, "--min-effect=50")
    assert status == 0 and "Verdict: MINOR" in out
    simulate_batch((14,), seed=0).counts.to_csv(counts_file)
    assert command(*strict)[0] == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["absent.csv"], "absent.csv"),
        (["--bootstrap=5"], "at least 20"),
        (["--bootstrap=99999999999"], "over the limit"),
        (["--seed=-1"], "seed"),
        (["--min-effect=nan"], "threshold"),
        (["--normals=nobody"], "nobody"),
        (["--normals="], "No normal"),
        (["--estimator=ti"], "--method paper"),
    ],
)
def test_bad_input_gives_status_two_and_no_output(command, counts_file, flags, cause):
    status, out, err = command("run", counts_file, *flags, "--json")
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]


def test_normals_by_name_or_in_a_file(command, counts_file):
    names = counts_file.with_name("normals.txt")
    names.write_text("sim01\nsim02\n")
    for given, expected in (("sim01", 1), ("sim01, sim02", 2), (names, 2)):
        out = command("run", counts_file, "--normals", given, "--json")[1]
        assert json.loads(out)["settings"]["normals"] == ["sim01", "sim02"][:expected]


def test_the_sample_sheet_is_named_in_the_verdict(command, batch, counts_file):
    sheet = counts_file.with_name("sheet.csv")
    batch.lots.rename("lot").to_csv(sheet)
    assert "follow the column 'lot'" in command("run", counts_file, "--metadata", sheet)[1]


def test_demo_finds_its_two_lots(command):
    status, out, _ = command("demo", "--json")
    assert status == 0
    assert [sample["group"] for sample in json.loads(out)["samples"]] == [0] * 12 + [1] * 8


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdin")
def test_piped_counts_give_one_answer_on_any_number_of_threads(counts_file):
    def piped(method, threads):
        return subprocess.run(
            [sys.executable, "-m", "batchcheck", "run", "/dev/stdin", "--json", method],
            input=simulate_batch((14,), 75, seed=0).counts.to_csv().encode(),
            env=os.environ | {"NUMBA_NUM_THREADS": threads},
            capture_output=True,
            check=True,
        ).stdout

    for method in ("--method=combined", "--method=paper"):
        output = piped(method, "1")
        assert output == piped(method, "2")
        result = json.loads(output)
        assert result["p_value"] > 0.002  # at the floor, any null would give the same answer
        # A pipe cannot be read twice, and the hash of nothing would be a false record.
        assert result["inputs"] == [{"name": "stdin", "sha256": None}]
