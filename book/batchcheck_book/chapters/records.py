"""What executed chapters recorded, and the project's own tables, from any working folder."""

import contextlib
import json
from importlib.metadata import files
from pathlib import Path
from typing import Any

RECORD_TYPE = "application/vnd.batchcheck.record+json"
STORED_RECORDS = "records.json"
CLONE_TABLES = Path(__file__).resolve().parents[3] / "data"


def table_path(name: str) -> Path:
    """Return a file of the project's ``data`` folder, in the clone or as installed."""
    if (CLONE_TABLES / name).is_file():
        return CLONE_TABLES / name
    for file in files("batchcheck") or ():
        if file.parts[-2:] == ("batchcheck", name):
            return Path(str(file.locate()))
    raise FileNotFoundError(f"{name} is not installed. In a clone, run: pip install '.[book]'")


def read_record(notebook: Path) -> dict[str, Any]:
    """Return the ``profile``, ``values`` and ``scores`` that an executed chapter saved."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    records = [data[RECORD_TYPE] for data in outputs if RECORD_TYPE in data]
    if not records:
        raise ValueError(f"{notebook.name} saved no record: it must call chapter.save().")
    return records[-1]


def record_of(chapter: str, folder: Path) -> dict[str, Any]:
    """Return the record of a chapter that was executed in ``folder``, or else the stored book's."""
    with contextlib.suppress(OSError, ValueError):
        return read_record(folder / f"{chapter}.ipynb")
    return json.loads(table_path(STORED_RECORDS).read_text(encoding="utf-8"))[chapter]


def records_text(folder: Path) -> str:
    """Return `STORED_RECORDS` for the chapters in a folder, with a line for each."""
    paths = sorted(folder.glob("*.ipynb"))
    lines = [f'"{path.stem}": {json.dumps(read_record(path), sort_keys=True)}' for path in paths]
    return "{\n" + ",\n".join(lines) + "\n}\n"
