"""A reviewer runs a stored chapter with plain papermill, in a folder of their own."""

import shutil
import subprocess
import sys

import nbformat
import pytest

from batchcheck_book.chapters.prose import PENDING, fill
from batchcheck_book.chapters.records import read_record
from batchcheck_book.tools.build import STORED
from batchcheck_book.tools.notebook import ROOT, plain, tags_of

# A changed choice, what it makes the visible code print, and sizes that keep the run short.
RUNS = {
    "calibration": ({"level": 0.2}, "have p < 0.2", {"n_batches": 12, "n_null": 100, "n_bayes": 1}),
    "panels": ({"panel": "lbx"}, "LBX, laplace", {"n_bootstrap": 100, "n_fits": 2, "n_reruns": 2}),
    "power": (
        {"family": "gaussian"},
        "lbx, gaussian",
        {"n_draws": 20, "n_null": 100, "n_reruns": 1},
    ),
    "baselines": ({"panel": "lbx", "exclusions": "None"}, "lbx, hierarchical", {"n_seeds": 1}),
    "lfp": ({"family": "laplace"}, "mice, laplace", {"profile": "quick", "n_null": 100}),
}


def prose(notebook):
    return [cell for cell in notebook.cells if "prose" in tags_of(cell)]


@pytest.mark.parametrize("name", RUNS)
def test_a_changed_parameter_shows_and_no_number_is_stale(real_data, tmp_path, name):
    choice, shown, sizes = RUNS[name]
    stored = shutil.copy(ROOT / STORED / f"{name}.ipynb", tmp_path / "downloaded.ipynb")
    flags = [word for item in (choice | sizes).items() for word in ("-p", *map(str, item))]
    command = [sys.executable, "-m", "papermill", stored, "mine.ipynb", *flags]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]

    before, after = nbformat.read(stored, 4), nbformat.read(tmp_path / "mine.ipynb", 4)
    record = read_record(tmp_path / "mine.ipynb")
    assert record["profile"] == sizes.get("profile", "paper")
    outputs = [output for cell in after.cells for output in cell.get("outputs", [])]
    assert any(shown in output.get("text", "") for output in outputs)
    assert shown not in nbformat.writes(before)
    notes = [output.data.get("text/markdown", "") for output in outputs if "data" in output]
    assert any(f"`{next(iter(choice))} = " in note for note in notes)

    texts = [cell.outputs[0].data["text/markdown"].strip() for cell in prose(after)]
    assert texts == [fill(plain(c.metadata.myst), record["values"], tmp_path) for c in prose(after)]
    assert texts[0] != prose(before)[0].outputs[0].data["text/markdown"]
    assert PENDING not in "".join(texts)
    fixed = [
        cell.metadata.get("myst", cell.source)
        for cell in after.cells
        if cell.cell_type == "markdown"
    ]
    assert "[[" not in "".join(fixed)
