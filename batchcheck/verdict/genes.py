"""Each sample's result for each gene, which is what a laboratory signs off."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints, Singles
from batchcheck.counts.anchor import unanchored_locus
from batchcheck.counts.genes import memberships
from batchcheck.verdict.filters import OFF_LEVEL, PASS, STORED

if TYPE_CHECKING:
    from batchcheck.verdict.result import BatchResult

COLUMNS = {
    "sample": object,
    "gene": object,
    "status": object,
    "copy_number": float,
    "n_targets": int,
    "n_called": int,
    "n_blind": int,
    "blind_targets": object,
    "filter": object,
    "role": object,
    "sensitivity": float,
}
STATUSES = np.array(["cnv", "negative", "partly_blind", "not_assessable"], dtype=object)
CNV, NEGATIVE, PARTLY_BLIND, NOT_ASSESSABLE = range(len(STATUSES))
UNCALLED = -1  # the rank of a target that is in no call
# Copies are shown to a tenth. One tenth from normal is rounding, and three are never normal.
SLIGHT, CLEAR, STANDARD_ERRORS = 0.15, 0.25, 3.0
COMMA = ", "


class _Genes:
    """The panel's genes, and the rows of their targets, gene after gene."""

    def __init__(self, targets: pd.DataFrame) -> None:
        pairs = memberships(targets["gene"])
        self.names = pairs.names.to_numpy(object)
        self.rows = pairs.targets[np.argsort(pairs.genes, kind="stable")]
        self.sizes = np.bincount(pairs.genes, minlength=len(self.names))
        self._starts = np.cumsum(self.sizes) - self.sizes
        self._targets = targets.index.to_numpy(object)[self.rows]
        self._lengths = np.fromiter(map(len, self._targets), np.int64) + len(COMMA)
        self._all_targets = self._joined(np.ones(len(self.rows), dtype=bool))

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)

    def highest(self, values: Ints) -> Ints:
        return np.maximum.reduceat(values, self._starts)

    def listed(self, marked: Bools) -> np.ndarray:
        """Name each gene's marked targets. Samples share one text for all of a gene."""
        whole = self.total(marked) == self.sizes
        return np.where(whole, self._all_targets, self._joined(marked & ~whole.repeat(self.sizes)))

    def _joined(self, marked: Bools) -> np.ndarray:
        text = COMMA.join(self._targets[marked].tolist())
        ends = np.cumsum(self.total(self._lengths * marked)).tolist()
        lists = [text[a : b - len(COMMA)] if b > a else "" for a, b in pairwise([0, *ends])]
        return np.array(lists, dtype=object)


@dataclass(frozen=True, eq=False)
class _Readings:
    """One sample at each target: its copies and the normal number, and how sure they are.

    ``ranks`` place each target's call among the sample's ``filters``. The best ranks highest.
    """

    copies: Singles
    normal: Singles
    weights: Singles
    blind: Bools
    sensitivity: Singles
    ranks: Ints
    filters: np.ndarray


def gene_table(result: "BatchResult") -> pd.DataFrame:
    """Return a row with the `COLUMNS` for each sample and gene, sample after sample."""
    if "gene" not in result._targets or not len((genes := _Genes(result._targets)).names):
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    # Without another locus to hold it against, a CNV of the whole panel looks normal.
    unanchored = result._tracks is not None and bool(unanchored_locus(result._tracks.targets))
    samples, calls = result.samples, _ranked_calls(result)
    sound = (samples["status"] == "ok") & samples["hold"].isna()
    shape = len(samples), len(genes.names)
    table: dict[str, np.ndarray] = {key: np.empty(shape, kind) for key, kind in COLUMNS.items()}
    for row, (name, role) in enumerate(samples["role"].items()):
        readings = _readings(result, str(name), calls.get(str(name), []), genes.rows)
        found = _by_gene(genes, readings, sound.iloc[row], unanchored)
        for key, values in (found | {"sample": name, "role": role}).items():
            table[key][row] = values
    columns = {key: pd.Series(x.ravel(), dtype=x.dtype, copy=False) for key, x in table.items()}
    return pd.DataFrame(columns, copy=False)


def _ranked_calls(result: "BatchResult") -> dict[str, list[dict[Any, Any]]]:
    """Return each sample's calls with their rows among the targets. The best comes last."""
    calls, targets = result.calls, result._targets.index
    ranked = calls[["sample", "score", "filter", "copy_number", "normal_copies"]].assign(
        first=targets.get_indexer(pd.Index(calls["first_target"], targets.dtype)),
        last=targets.get_indexer(pd.Index(calls["last_target"], targets.dtype)),
        trusted=calls["filter"].isin([PASS, STORED]),
    )
    found: dict[str, list[dict[Any, Any]]] = {}
    for call in ranked.sort_values(["trusted", "score"]).to_dict("records"):
        found.setdefault(call["sample"], []).append(call)
    return found


def _readings(
    result: "BatchResult", sample: str, calls: list[dict[Any, Any]], rows: Ints
) -> _Readings:
    """Read a sample at some ``rows`` of the targets. Where it was not compared, it is blind."""
    tracks, size = result._tracks, len(result._targets)
    copies, normal, weights, sensitivity = np.zeros((4, size), np.float32)
    blind, ranks = np.ones(size, dtype=bool), np.full(size, UNCALLED)
    if tracks is not None and result._ploidy is not None and sample in tracks.samples:
        row, fitted = tracks.samples.get_loc(sample), slice(len(tracks.targets))
        seen = ~np.isnan(tracks.log_ratio[row])
        normal[fitted] = result._ploidy[:, row]
        copies[fitted] = np.where(seen, np.exp(tracks.log_ratio[row]), 0) * normal[fitted]
        weights[fitted] = np.where(seen, 1 / np.square(tracks.noise[row]), 0)
        blind[fitted] = result.blind[sample].to_numpy()[fitted] | ~seen
        sensitivity[:] = result.sensitivity[sample].to_numpy()
    for rank, call in enumerate(calls):
        inside = slice(call["first"], call["last"] + 1)
        ranks[inside] = rank
        if call["normal_copies"] == 0:  # the references lack the locus, so a ratio says nothing
            copies[inside] = call["copy_number"]
    filters = np.array([*(call["filter"] for call in calls), None], dtype=object)
    return _Readings(
        copies[rows],
        normal[rows],
        weights[rows],
        blind[rows],
        sensitivity[rows],
        ranks[rows],
        filters,
    )


def _by_gene(genes: _Genes, own: _Readings, sound: bool, unanchored: bool) -> dict[str, Any]:
    """Return one sample's columns. Only a ``sound`` sample can have a gene cleared."""
    called, best = own.ranks != UNCALLED, genes.highest(own.ranks)
    n_blind, has_call = genes.total(own.blind), best != UNCALLED
    trusted = np.isin(own.filters, np.array([PASS, STORED], dtype=object))[best]

    # The mean of a partly deleted gene would be no copy number, so its best call speaks for it.
    weights = own.weights * ((own.ranks == best.repeat(genes.sizes)) & (called | ~own.blind))
    precision = genes.total(weights).astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        copies = (genes.total(weights * own.copies) / precision).round(1)
        normal = genes.total(weights * own.normal) / precision
        noise = STANDARD_ERRORS * normal / np.sqrt(precision)
    off_level = sound & ~has_call & (np.abs(copies - normal) > noise.clip(SLIGHT, CLEAR))

    unknown = has_call | (n_blind == genes.sizes) | off_level | (not sound)
    status = np.select(
        [trusted, unknown, (n_blind > 0) | unanchored],
        [CNV, NOT_ASSESSABLE, PARTLY_BLIND],
        NEGATIVE,
    )
    has_number = trusted | ((off_level | ~unknown) & (not unanchored))
    return {
        "gene": genes.names,
        "status": STATUSES[status],
        "copy_number": np.where(has_number, copies, np.nan),
        "n_targets": genes.sizes,
        "n_called": genes.total(called),
        "n_blind": n_blind,
        "blind_targets": genes.listed(own.blind),
        "filter": np.where(off_level, OFF_LEVEL, own.filters[best]),
        "sensitivity": (genes.total(own.sensitivity) / genes.sizes).round(3),
    }
