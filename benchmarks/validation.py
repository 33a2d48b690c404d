"""What ``batchcheck validate`` costs, in plain checks of the same batch."""

import io
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from batchcheck import check_batch, command
from benchmarks.scale import saved, two_lots
from benchmarks.timing import heading, row, seconds

MOST_CHECKS = {(30, 300): 100, (20, 200_000): 30}


def validate(counts: Path) -> None:
    """Run the whole command in this process, from reading the file to writing the page."""
    with redirect_stdout(io.StringIO()):
        status = command.main(["validate", str(counts), "--quiet", "--out", f"{counts}.validation"])
    assert status == 0


def main() -> None:
    """Print the table."""
    heading("Validation", "Samples × targets", "Warm check", "Validation", "In checks", "Aim")
    for shape, most in MOST_CHECKS.items():
        table = two_lots(*shape)
        plain = seconds(partial(check_batch, table), 3)
        with TemporaryDirectory() as name:
            whole = seconds(partial(validate, saved(table, Path(name))), 1, warm_up=False)
        size = "{:,} × {:,}".format(*shape)
        row(size, f"{plain:.2f} s", f"{whole:.0f} s", f"{whole / plain:.0f}", f"at most {most}")
