"""The book's lines for CNVkit, with a stand-in that only records its arguments."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from batchcheck.command import main
from batchcheck.counts.simulate import simulate_batch

NAMES = ["P08", "P08.tumor", "S1.sorted", "-ctrl", "x[1]", "my sample", "007", "failed"]
STAND_IN = """cnvkit.py() { (IFS=$'\\t'; echo "$*" >> log); }\n"""


@pytest.mark.skipif(os.name != "posix", reason="the recipe needs Bash")
def test_cnvkit_gets_exactly_the_chosen_files(tmp_path, monkeypatch):
    (tmp_path / "my lab" / "cnn").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "my lab")
    counts = simulate_batch((8,), 40, seed=0).counts.set_axis(NAMES, axis=1)
    counts["failed"] /= 1000
    starts = 1000 * np.arange(40)
    bins = pd.DataFrame({"chromosome": "chr1", "start": starts, "end": starts + 200, "gene": "-"})
    for name, reads in counts.items():
        table = bins.assign(depth=reads.to_numpy(), log2=np.log2(reads.to_numpy()))
        table.to_csv(f"cnn/{name}.targetcoverage.cnn", sep="\t", index=False)
    source = (Path(__file__).parents[2] / "notebooks" / "references.py").read_text("utf-8")
    page = source.replace("\n# ", "\n")
    first, rest = page.split("```bash\n")[1].split("```")[0].split("\n", 1)
    assert main(first.split()[1:]) == 0
    printed = subprocess.check_output(["bash", "-ec", STAND_IN + rest], text=True)
    assert printed == "Not called: failed\n"

    chosen = pd.read_csv("check/references.tsv", sep="\t").groupby("sample_file")["reference_file"]
    log = [line.split("\t") for line in Path("log").read_text().splitlines()]
    assert len({segment[-1] for segment in log[2::3]}) == 7
    for reference, fix in zip(log[::3], log[1::3], strict=True):
        given = [word for word in reference if word.endswith("targetcoverage.cnn")]
        assert given[::2] == chosen.get_group(fix[1]).tolist() and fix[3] == reference[-1]
        assert given[1::2] == [path.replace(".target", ".antitarget") for path in given[::2]]
