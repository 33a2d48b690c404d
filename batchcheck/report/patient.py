"""Each sample's page, to print and sign off. It names no other sample, and needs no script."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from analysis_lib.arrays import Bools, Ints
from analysis_lib.version import __version__
from batchcheck.report import events
from batchcheck.report.labels import one_line, runs
from batchcheck.report.sketch import Sketch, sketch
from batchcheck.report.summary import to_repeat
from batchcheck.report.templates import STATUS_WORDS, TEMPLATES, percent
from batchcheck.verdict.filters import STORED
from batchcheck.verdict.notices import warnings_for
from batchcheck.verdict.result import BatchResult, records

MOST_PLOTS = 12
MOST_ROWS = 200  # genes: beyond that, those without a call are listed in running text
MOST_PRINTED, MOST_NAMED = 200, 10_000  # blind targets
Columns = dict[str, np.ndarray]


def patient_pages(result: BatchResult, samples: Iterable[str]) -> Iterator[str]:
    """Yield the page of each of ``samples``."""
    template, repeats = TEMPLATES.get_template("patient.jinja"), to_repeat(result).index
    about = dict(zip(result.samples.index, records(result.samples), strict=True))
    found: dict[str, list[dict[str, Any]]] = {}
    for event in events.every_event(result):
        found.setdefault(event["sample"], []).append(event)
    genes = result._targets["gene"]
    columns, stretches = _gene_columns(result), runs(genes)
    outside = "In no gene" if genes.notna().any() else "Targets"
    targets, owners = genes.index.to_numpy(object), genes.to_numpy(object, na_value=outside)
    by_gene = np.argsort(pd.factorize(genes)[0], kind="stable")
    for name in samples:
        own, row = found.get(name, []), result.samples.index.get_loc(name)
        table = {key: column[row] for key, column in columns.items()}
        blind = (
            result.blind[name].to_numpy() if name in result.blind else np.ones(len(targets), bool)
        )
        yield template.render(
            name=name,
            sample=about[name],
            repeat=name in repeats,
            run=result._today,
            build=result.genome.get("build"),
            version=__version__,
            stored_runs=[run for run in result.runs if run["role"] == STORED],
            warnings=warnings_for(name, result.notices),
            n_run_warnings=len(result.warnings),
            chance=round(about[name]["sensitivity"] or 0, 2),
            events=own,
            plots=[_plot(result, event, blind, stretches) for event in own[:MOST_PLOTS]],
            words=STATUS_WORDS,
            blind=_blind_targets(blind, by_gene, targets, owners),
            **_gene_rows(table),
        )


def _gene_columns(result: BatchResult) -> Columns:
    """Return `BatchResult.genes` as arrays of samples by genes. The ``_html`` ones are escaped.

    Pandas and Jinja are too slow to ask about each gene of each exome.
    """
    table, n_samples = result.genes, len(result.samples)
    plain = ("gene", "copy_number", "n_targets", "n_called", "n_blind")
    columns = {key: table[key].to_numpy() for key in plain}
    columns["status"] = pd.Index(list(STATUS_WORDS)).get_indexer(pd.Index(table["status"], object))
    names = columns["gene"][: len(table) // n_samples]
    columns["gene_html"] = np.tile(_escaped(map(one_line, names)), n_samples)
    codes, chances = pd.factorize(table["sensitivity"], use_na_sentinel=False)
    columns["chance_html"] = _escaped(map(percent, chances))[codes]
    return {key: column.reshape(n_samples, len(names)) for key, column in columns.items()}


def _escaped(texts: Iterable[str]) -> np.ndarray:
    return np.array([str(escape(text)) for text in texts], dtype=object)


def _gene_rows(table: Columns) -> dict[str, Any]:
    """Return the table of genes, led by those with a call, and lists of any that it cannot hold."""
    statuses, status, called = list(STATUS_WORDS), table["status"], table["n_called"] > 0
    shown = np.flatnonzero(called | (len(status) <= MOST_ROWS)).tolist()
    shown.sort(key=lambda row: (not called[row], status[row] > 0, str(table["gene"][row])))
    shown = shown[:MOST_ROWS]
    rows = [
        (
            Markup(table["gene_html"][row]),
            Markup(table["chance_html"][row]),
            statuses[status[row]],
            *(table[key][row] for key in ("copy_number", "n_called", "n_blind", "n_targets")),
        )
        for row in shown
    ]
    others, tally = [], {}
    for code, (name, word) in enumerate(STATUS_WORDS.items()):
        chosen = status == code
        if chosen.any():
            tally[word] = int(chosen.sum())
        chosen[shown] = False
        if chosen.any():
            pairs = zip(table["gene_html"][chosen], table["chance_html"][chosen], strict=True)
            others.append((name, int(chosen.sum()), Markup(", ".join(map(" ".join, pairs)))))
    return {"rows": rows, "other_genes": others, "tally": tally}


def _blind_targets(
    blind: Bools, by_gene: Ints, targets: np.ndarray, genes: np.ndarray
) -> dict[str, Any]:
    """Name the blind targets in the order ``by_gene``, and count any that are left out."""
    rows = by_gene[blind[by_gene]]
    named = rows[:MOST_NAMED]
    names, owners = targets[named].tolist(), genes[named]
    edges = [0, *(np.flatnonzero(owners[1:] != owners[:-1]) + 1).tolist(), len(names)]
    parts = (f"{owners[a]}: {', '.join(names[a:b])}" for a, b in pairwise(edges) if b > a)
    return {
        "count": len(rows),
        "n_targets": len(blind),
        "names": ". ".join(parts),
        "is_short": len(rows) <= MOST_PRINTED,
        "n_unnamed": len(rows) - len(named),
    }


def _plot(
    result: BatchResult, event: dict[str, Any], blind: Bools, genes: tuple[list[int], list[str]]
) -> Sketch:
    tracks = result._tracks
    assert tracks is not None
    row = tracks.samples.get_loc(event["sample"])
    return sketch(event, tracks.log_ratio[row], tracks.noise[row], blind, genes)
