"""Check that stored chapters say what their sources compute.

Two checks cover a page between them. nbval runs the code again and compares the outputs: tables,
captions and the recorded numbers. `changed_text` writes the page again from its source and those
outputs, and compares the rest: the prose with its numbers, the code and the parameters.
"""

import copy
import difflib
import json
import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import nbformat

from batchcheck_book.chapters.records import read_record
from batchcheck_book.tools.execute import KERNEL_ENVIRONMENT, BuildError, finish
from batchcheck_book.tools.notebook import read_source

NBVAL = ["--nbval", "--nbval-current-env", "--nbval-cell-timeout", "3600"]
PLUGIN = ["-p", "batchcheck_book.tools.nbval_numbers"]


def verify(names: Iterable[str], sources: Path, stored: Path) -> int:
    """Check the named chapters, and return an exit status.

    Raises
    ------
    BuildError
        If any text has changed. That is found in a moment, so nothing is executed then.
    """
    paths = [stored / f"{name}.ipynb" for name in names]
    changes = [line for path in paths for line in changed_text(sources / f"{path.stem}.py", path)]
    if changes:
        raise BuildError("\n".join(["Stored chapters differ from their sources.", *changes]))
    command = [sys.executable, "-m", "pytest", *NBVAL, *PLUGIN, *map(str, paths)]
    return subprocess.call(command, env=os.environ | KERNEL_ENVIRONMENT)


def changed_text(source: Path, stored: Path) -> list[str]:
    """Return a diff of a stored chapter against its source, filled with the recorded numbers.

    A number that is quoted from another chapter comes from that chapter's stored record.
    """
    kept, written = nbformat.read(stored, as_version=4), read_source(source)
    for cell, kept_cell in zip(written.cells, kept.cells, strict=False):
        if cell.cell_type == "code":
            cell.outputs = copy.deepcopy(kept_cell.get("outputs", []))
    finish(written, read_record(stored)["values"], stored)
    names = (source.name, stored.name)
    return list(difflib.unified_diff(_lines(written), _lines(kept), *names, n=0, lineterm=""))


def _lines(notebook: nbformat.NotebookNode) -> list[str]:
    """Return each cell's metadata, its source, and the prose that it shows."""
    lines = []
    for cell in notebook.cells:
        metadata = json.dumps(cell.metadata, sort_keys=True, ensure_ascii=False)
        lines += [f"{cell.cell_type} {metadata}", *cell.source.splitlines()]
        for output in cell.get("outputs", []) if "myst" in cell.metadata else ():
            lines += output.data["text/markdown"].splitlines()
    return lines
