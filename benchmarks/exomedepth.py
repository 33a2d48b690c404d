"""Our calls beside ExomeDepth's, with its own references and with our lists, on the same matrices.

It needs R with ExomeDepth. ``python -m benchmarks.exomedepth --help`` shows how to run a part.
"""

import argparse
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from batchcheck import check_batch
from batchcheck_book.studies import calls as study
from benchmarks.timing import heading, row, seconds

SCRIPT = Path(__file__).with_suffix(".R")
OWN, LISTS, OURS = "ExomeDepth", "ExomeDepth with our lists", "batchcheck"


def version() -> str | None:
    """Return ExomeDepth's version, or None if it is not installed."""
    if not shutil.which("Rscript"):
        return None
    program = ["Rscript", "-e", 'cat(format(packageVersion("ExomeDepth")))']
    return subprocess.run(program, capture_output=True, text=True).stdout or None


def exomedepth(trial: study.Trial, with_our_lists: bool = False) -> tuple[pd.DataFrame, float]:
    """Return ExomeDepth's calls that have a positive log Bayes factor, and its seconds."""
    with TemporaryDirectory() as name:
        paths = [Path(name, "counts.tsv"), Path(name, "calls.tsv")]
        table = trial.panel[["chrom", "start", "end"]].join(trial.counts)
        table.to_csv(paths[0], sep="\t", index_label="target")
        if with_our_lists:
            paths.append(Path(name, "lists.tsv"))
            lists = check_batch(trial.counts, trial.panel).samples["reference"]
            lists.explode().dropna().to_csv(paths[2], sep="\t", index_label="sample")
        ran = subprocess.run(["Rscript", SCRIPT, *paths], capture_output=True, text=True)
        if ran.returncode:
            raise RuntimeError(ran.stderr[-2000:])
        calls = pd.read_csv(paths[1], sep="\t", dtype=dict.fromkeys(study.EVENT, str))
    return calls[calls["score"] > 0], float(ran.stdout)


def ours(trial: study.Trial) -> tuple[pd.DataFrame, float]:
    """Return our calls, and the seconds of the whole check, warm."""
    return study.our_calls(trial), seconds(lambda: check_batch(trial.counts, trial.panel), 3)


def measure(matrices: dict[tuple[str, str], study.Trial], callers: list[str]) -> pd.DataFrame:
    """Return each caller's scores and seconds. In tumours, `OWN` sets the number of other calls."""
    programs = {OWN: exomedepth, LISTS: partial(exomedepth, with_our_lists=True), OURS: ours}
    tables, allowed = {}, None
    for caller in callers:
        ran = {key: programs[caller](trial) for key, trial in matrices.items()}  # type: ignore[operator]
        table = study.scores(matrices, {key: calls for key, (calls, _) in ran.items()}, allowed)
        tables[caller] = table.assign(seconds=[time for _, time in ran.values()])
        if caller == OWN:
            allowed = sum(table["other"][key] for key in ran if matrices[key].typed is not None)
    return pd.concat(tables, names=["caller"])


def show(table: pd.DataFrame, title: str) -> None:
    """Print a row for each batch, and for each kind of batch."""
    flat, callers = table.reset_index(), list(table.index.unique("caller"))
    kinds = flat.assign(batch="all " + flat["batch"].str.split("/").str[0])
    totals = pd.concat([flat, kinds]).groupby(["batch", "caller"], sort=False)[list(table)].sum()
    heading(f"{title}: events found / other calls", "Batch", "Events", *callers, "Time ratio")
    for batch in totals.index.unique("batch"):
        each = totals.loc[batch]
        cells = (f"{each['found'][name]} / {each['other'][name]}" for name in callers)
        ratio = each["seconds"][OWN] / each["seconds"][OURS]
        row(batch, str(each["events"][OWN]), *cells, f"{ratio:,.0f}×")


def store(own: pd.DataFrame, path: Path) -> None:
    """Write ExomeDepth's own scores, keeping the stored rows of matrices that were not run."""
    if path.exists():
        earlier = pd.read_csv(path, index_col=["batch", "spike"])
        own = pd.concat([earlier[~earlier.index.isin(own.index)], own])
    own.sort_index().to_csv(path)


def main(arguments: Sequence[str] = ()) -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("batches", nargs="*", help="words of the batches' names, such as spiked")
    parser.add_argument("--spikes", nargs="*", choices=study.SPIKES, default=list(study.SPIKES))
    parser.add_argument("--no-lists", action="store_true", help=f"leave out {LISTS}")
    parser.add_argument(
        "--store", nargs="?", type=Path, const=study.EXOMEDEPTH, help="for the book"
    )
    options = parser.parse_args(arguments)
    batches = [name for name in study.BATCHES if any(w in name for w in options.batches or [""])]
    if not batches:
        parser.error(f"choose from {'; '.join(study.BATCHES)}")
    if not (installed := version()):
        print("\nExomeDepth is not installed in R, so it was not run.")
        return
    callers = [OWN, OURS] if options.no_lists else [OWN, LISTS, OURS]
    table = measure(study.trials(batches, options.spikes, seed=0), callers)
    show(table, f"ExomeDepth {installed}")
    if options.store:
        own = table.loc[OWN][["events", "found", "other"]]
        store(own.assign(version=installed), options.store)


if __name__ == "__main__":
    main(sys.argv[1:])
