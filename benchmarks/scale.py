"""Whole runs of the command, start-up and reading included, beside pandas reading the same file."""

import functools
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from analysis_lib import check_batch
from analysis_lib.counts.simulate import simulate_batch
from analysis_lib.datasets.panels import load_panel
from analysis_lib.errors import DataUnavailableError
from benchmarks.timing import command, heading, row, seconds

SIZES = ((1000, 3000), (100, 50_000), (100, 200_000))


def measure(title: str, table: pd.DataFrame, folder: Path, *flags: object) -> None:
    """Save a table, run the command on it, and print a row."""
    path = folder / "counts.tsv"
    table.to_csv(path, sep="\t")
    elapsed, megabytes = command("run", path, *flags)
    reading = seconds(functools.partial(pd.read_csv, path, sep="\t"), 1, warm_up=False)
    row(title, f"{elapsed:.1f} s", f"{megabytes:,.0f} MB", f"{elapsed / reading:,.0f}×")


def main() -> None:
    """Print the table."""
    command("demo")  # fills the cache of compiled code
    heading("The command", "Batch", "Time", "Peak memory", "Against pandas.read_csv")
    with TemporaryDirectory() as name:
        folder = Path(name)
        try:
            panel = load_panel("thalassemia")
        except DataUnavailableError as error:
            row("Thalassemia", str(error), "", "")
        else:
            table = panel.annotation.join(panel.counts)
            check_batch(table, method="paper")
            for method in ("combined", "paper"):
                measure(f"Thalassemia, 103 × 120, {method}", table, folder, "--method", method)
        for samples, amplicons in SIZES:
            batch = simulate_batch((samples // 2,) * 2, amplicons, seed=0)
            title = f"Simulated, {samples:,} × {amplicons:,}, with report"
            measure(title, batch.panel.join(batch.counts), folder, "--out", folder / "out")
    batch = simulate_batch((50, 50), 300, seed=0)
    warm = seconds(lambda: check_batch(batch.counts, batch.panel))
    row("Simulated, 100 × 300, check_batch in a warm process", f"{warm:.2f} s", "", "")
