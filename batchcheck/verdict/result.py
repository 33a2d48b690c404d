"""What `check_batch` returns."""

import copy
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_lib.version import __version__
from batchcheck.calls.table import no_calls
from batchcheck.calls.tracks import Tracks
from batchcheck.settings import Finding
from batchcheck.verdict.genes import gene_table
from batchcheck.verdict.notices import Notice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCHEMA = 1
MOST_BLIND_TARGETS = 1000  # of one sample in the JSON; `BatchResult.blind` always has them all


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows in Python's own types, with None for what is missing."""
    titles, rows = table.columns.tolist(), table.to_numpy(object, na_value=None).tolist()
    return [dict(zip(titles, row, strict=True)) for row in rows]


def _view(name: str) -> ModuleType:
    # Views depend on results and load plotting libraries, so they are imported only when shown.
    return import_module(f"batchcheck.report.{name}")


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """The verdict on a batch, and what lies behind it.

    Attributes
    ----------
    verdict : {"homogeneous", "minor", "heterogeneous", "inconclusive"}
        The conclusion.
    p_value : float or None
        For the whole procedure. Like the next two, it is None when the verdict is inconclusive.
    statistic : float or None
        The test statistic.
    effect_size : float or None
        How many times noisier a sample is against the wrong group's reference.
    samples : pandas.DataFrame
        A row per input sample, in input order, indexed by name.
    groups : list of dict
        Each group's members and reference.
    drivers : list of dict
        The amplicons that differ most between groups.
    factors : list of dict
        How well each column of the sample sheet matches the groups.
    advice : list of str
        What to do.
    warnings : list of str
        What to know first.
    settings : dict
        How the check was run.
    amplicons : dict
        How many were used, and which were dropped.
    inputs : list of dict
        The name and SHA-256 of each file read (None for a pipe). Empty for tables from Python.
    false_targets : dict
        The share of targets expected to read as a gain or loss with one ``pooled`` reference and
        with the ``matched`` lists, and the part of it that lies ``in_cnvs`` that seem true.
    rules : list of str
        Which columns of the sample sheet limited the choice of references, and how they were read.
    calls : pandas.DataFrame
        A row for each CNV call.
    blind : pandas.DataFrame
        Every target by every usable sample: true where a one-copy deletion of that target alone
        could have been missed.
    ambiguous : list of dict
        The loci at which the counts cannot tell which level is normal.
    close : bool
        Whether a small change to the batch could change the verdict or the groups.
    separation : float or None
        How much worse samples fit another group's reference than their own. It decides the
        verdict, unless ``min_effect`` was given.
    evidence_test : dict or None
        The ``p_value`` of `analysis_lib.robust_test` on the samples' evidence, and the names of the
        ``low`` ones. None with fewer than eight samples, or if nearly all have the same evidence.
    notices : list
        The advice and the warnings as records, each with its ``kind`` and its ``samples``.
    genome : dict
        The genome's ``build``, or None if it is not known; its ``source``, which is "reads",
        "stated" or "targets"; and the ``lengths`` of the panel's chromosomes, where known.
    runs : list of dict
        The runs of any stored normals in order of date, and then this one.
    run_test : dict or None
        The ``p_value`` of `analysis_lib.robust_test` on the new samples' evidence against the
        stored samples', and the ``difference`` of their medians. It needs three and eight of them.
        Also its ``finding`` and ``outliers``, and ``by_run``: whether each stored run counted once.
    sensitivity : pandas.DataFrame
        Like ``blind``: the chance that a heterozygous deletion of that target alone would be a
        call that passes. It is 0 throughout an outlier, or a sample on hold.
    """

    verdict: str
    p_value: float | None
    statistic: float | None
    effect_size: float | None
    samples: pd.DataFrame
    groups: list[dict[str, Any]]
    drivers: list[dict[str, Any]]
    factors: list[dict[str, Any]]
    advice: list[str]
    warnings: list[str]
    settings: dict[str, Any]
    amplicons: dict[str, Any]
    _finding: Finding | None = None
    inputs: list[dict[str, str | None]] = field(default_factory=list)
    false_targets: dict[str, float | None] = field(default_factory=dict)
    rules: list[str] = field(default_factory=list)
    calls: pd.DataFrame = field(default_factory=no_calls)
    blind: pd.DataFrame = field(default_factory=pd.DataFrame)
    ambiguous: list[dict[str, Any]] = field(default_factory=list)
    close: bool = False
    separation: float | None = None
    _tracks: Tracks | None = None
    evidence_test: dict[str, Any] | None = None
    notices: list[Notice] = field(default_factory=list)
    genome: dict[str, Any] = field(default_factory=dict)
    runs: list[dict[str, Any]] = field(default_factory=list)
    run_test: dict[str, Any] | None = None
    _today: dict[str, Any] = field(default_factory=dict)  # its name and date, from the command
    _ploidy: NDArray[np.int8] | None = None
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    _targets: pd.DataFrame = field(default_factory=pd.DataFrame)  # the annotation of `blind`'s rows

    @cached_property
    def genes(self) -> pd.DataFrame:
        """A row for each sample and gene, as in ``genes.tsv``. It is computed when first read."""
        return gene_table(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types: what ``--json`` prints."""
        samples = records(self.samples.rename_axis("name").reset_index())
        for sample in samples:
            sample["blind_targets"] = self._blind_targets(sample["name"])
        libraries = {name: import_module(name).__version__ for name in ("numpy", "numba", "pandas")}
        return copy.deepcopy(
            {
                "schema": SCHEMA,
                "verdict": self.verdict,
                "p_value": self.p_value,
                "effect_size": self.effect_size,
                "statistic": self.statistic,
                "advice": self.advice,
                "warnings": self.warnings,
                "samples": samples,
                "groups": self.groups,
                "drivers": self.drivers,
                "factors": self.factors,
                "amplicons": self.amplicons,
                "settings": self.settings,
                "inputs": self.inputs,
                "versions": {"batchcheck": __version__} | libraries,
                "false_targets": self.false_targets,
                "rules": self.rules,
                "calls": records(self.calls),
                "ambiguous": self.ambiguous,
                "close": self.close,
                "separation": self.separation,
                "evidence_test": self.evidence_test,
                "notices": [
                    {"kind": notice.kind, "samples": notice.samples, "text": notice.text()}
                    for notice in self.notices
                ],
                "genome": self.genome,
                "runs": self.runs,
                "run_test": self.run_test,
            }
        )

    def _blind_targets(self, sample: str) -> list[str] | None:
        if sample not in self.blind:
            return None
        rows = np.flatnonzero(self.blind[sample])
        return self.blind.index[rows].tolist() if len(rows) <= MOST_BLIND_TARGETS else None

    def plot(self) -> "Figure":
        """Draw the evidence distribution, the residual map and the log-ratio heat map."""
        return _view("plots").overview(self)

    def __repr__(self) -> str:
        return _view("text").describe(self)

    def _repr_html_(self) -> str:
        return _view("html").summary(self)
